import { Type } from "../../wire/codes.js";
import { formatName, type Name, namesEqual, ROOT } from "../../wire/name.js";
import { SvcKey } from "../../wire/rdata/svcb.js";
import type { DiscoverySession } from "../discovery-session.js";
import { followBindings, type ServiceChain } from "../service-lookup.js";
import {
  agentRecordName,
  decodeIdentity,
  type Identity,
  identitySignatureProblem,
  isIdentityRecord,
} from "./identity.js";
import { canonicalBindings, svcbDigest } from "./svcb-digest.js";

export interface AgentRecords {
  /** `_agent.<name>`. */
  readonly owner: Name;
  /** Undefined when the server would not answer for SVCB. */
  readonly chain?: ServiceChain;
  /** Whether DNSSEC vouches for the SVCB records, or for their absence. */
  readonly isChainSecure: boolean;
  /** If it has a signature, that has been verified. */
  readonly identity?: Identity;
  readonly isIdentitySecure: boolean;
}

export async function lookUpAgent(session: DiscoverySession, agent: Name): Promise<AgentRecords> {
  const owner = agentRecordName(agent);
  const txt = await session.lookup(owner, Type.TXT);
  const identity = verifiedIdentity(session, txt.rdatas.filter(isIdentityRecord));
  const isIdentitySecure = txt.security === "secure";
  const following = followBindings(session, owner, Type.SVCB, [SvcKey.agentVersion, SvcKey.agentProtocols]);
  // RFC 9460 §3.1: in a signed zone, blocking the query must not force a fallback.
  const chain = await (isIdentitySecure ? following : session.attempt(following));
  const isChainSecure = chain?.answers.every(({ security }) => security === "secure") ?? false;
  return { owner, chain, isChainSecure, identity, isIdentitySecure };
}

function verifiedIdentity(session: DiscoverySession, rdatas: readonly Uint8Array[]): Identity | undefined {
  if (rdatas.length === 0) return undefined;
  if (rdatas.length > 1) session.refuse("txt-format", "there is more than one v=1 TXT record");
  const identity = session.refusingErrors("txt-format", () => decodeIdentity(rdatas[0]));
  if (!identity.kid) session.refuse("txt-format", "the TXT record has no kid");
  if (identity.sig === undefined) {
    session.note("txt-signature", "the TXT record has no sig");
    return identity;
  }
  const fault = identitySignatureProblem(identity);
  if (fault) session.refuse("txt-signature", `the TXT record is rejected: ${fault}`);
  session.pass(
    "txt-signature",
    `the TXT record is signed by the ${identity.alg} key "${identity.kid}" that it carries`,
  );
  return identity;
}

/** Section 11.2. True when the digest covers the records that the endpoints come from. */
export function checkDigest(
  session: DiscoverySession,
  { owner, chain, isChainSecure, identity }: AgentRecords,
): boolean {
  const declared = identity?.["svcb-digest"];
  if (declared === undefined) return false;
  const rrsets = chain?.answers.map(({ rdatas }) => canonicalBindings(rdatas)) ?? [[]];
  const [own, last] = [rrsets[0], rrsets[rrsets.length - 1]];
  if (last.length > 0 && declared === svcbDigest(last)) {
    // The digest leaves the owner out, and a target of "." stands for the owner.
    const home = chain?.answers.at(-1)?.name ?? owner;
    if (!isChainSecure && !namesEqual(home, owner) && last.some(({ target }) => target === ROOT)) {
      session.refuse("svcb-digest", `an alias that nothing vouches for moves the target "." to ${formatName(home)}`);
    }
    session.pass("svcb-digest", "the SVCB records match the digest in the TXT record");
    return true;
  }
  if (declared !== svcbDigest(own)) {
    const found = last.length === 0 ? "there are none" : `they give ${svcbDigest(last)}`;
    session.refuse("svcb-digest", `the TXT record declares SVCB records with the digest ${declared}, but ${found}`);
  }
  // The digest leaves AliasMode out (9.2.1.1), so a forged alias would set the signed records aside unnoticed.
  if (chain?.alias === undefined) {
    session.pass("svcb-digest", "the digest in the TXT record confirms that there are no SVCB records");
    return true;
  }
  if (own.length > 0 && !isChainSecure) {
    session.refuse("svcb-digest", "an alias that nothing vouches for overrides the SVCB records in the digest");
  }
  return false;
}
