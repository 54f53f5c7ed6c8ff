// The TXT record at `_agent.<name>` (sections 6.4 and 9.3 of the draft).

import { UserError } from "../../common/problems.js";
import { signatureProblem } from "../../keys/signatures.js";
import { Type } from "../../wire/codes.js";
import { childName, firstLabel, lowerName, type Name } from "../../wire/name.js";
import { decodeLongTxt, encodeLongTxt, longTxtStartsWith } from "../../wire/rdata/values.js";
import type { OwnedRdata } from "../hooks.js";

/** In the order of section 6.4.1. Without `sig`, that is also the order of the signing input. */
const FIELDS = ["v", "kid", "alg", "pk", "sig", "svcb-digest", "agent-desc", "agent-desc-sha256"] as const;

export type Identity = { readonly [Field in (typeof FIELDS)[number]]?: string };

export function agentRecordName(agent: Name): Name {
  return childName(agent, "_agent");
}

/** Other schemes use `_agent` too (AID writes `v=aid1`). Their records are not ours to read or replace. */
export function isIdentityRecord(rdata: Uint8Array): boolean {
  return longTxtStartsWith(rdata, "v=1;");
}

export function isAgentIdentity({ name, type, rdata }: OwnedRdata): boolean {
  return type === Type.TXT && isAgentRecordName(name) && isIdentityRecord(rdata);
}

export function isAgentRecordName(name: Name): boolean {
  return firstLabel(lowerName(name)) === "_agent";
}

export function encodeIdentity(identity: Identity): Uint8Array {
  return encodeLongTxt(joinFields(identity));
}

/** Unknown fields are left out. Throws a UserError for a repeated one, which verifiers could read differently. */
export function decodeIdentity(rdata: Uint8Array): Identity {
  const fields = new Map<string, string>();
  for (const pair of decodeLongTxt(rdata).split(";")) {
    const [, key, value] = /^\s*([^=]*)=(.*)$/s.exec(pair) ?? [];
    if (!FIELDS.some((field) => field === key)) continue;
    if (fields.has(key)) throw new UserError(`the agent's TXT record has ${key} twice`, "keep one");
    fields.set(key, value);
  }
  return Object.fromEntries(fields);
}

/** Section 9.3.2. */
export function signingInput(identity: Identity): string {
  return joinFields({ ...identity, sig: undefined });
}

/** Says why the record's `sig` does not hold (section 9.3.4), or nothing when it does. */
export function identitySignatureProblem(identity: Identity): string | undefined {
  const { alg, pk, sig } = identity;
  if (sig === undefined) return "there is no sig";
  if (alg === undefined || pk === undefined) return "sig needs alg and pk beside it";
  return signatureProblem(signingInput(identity), { alg, pk, sig });
}

function joinFields(identity: Identity): string {
  return FIELDS.filter((field) => identity[field] !== undefined)
    .map((field) => `${field}=${identity[field]}`)
    .join(";");
}
