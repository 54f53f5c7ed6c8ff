// Records as a comparison sees them: without the parts that change although nobody has changed anything.
import { UserError } from "../../common/problems.js";
import { decodeIdentity, identitySignatureProblem } from "../../profiles/agents/identity.js";
import { isOdarRecord, verifyObject } from "../../profiles/odar/object.js";
import { Type } from "../../wire/codes.js";
import { decodeLongTxt, encodeLongTxt } from "../../wire/rdata/values.js";
import type { ResourceRecord } from "../../wire/record.js";
import { isAgentIdentity } from "./generated-records.js";

/** These follow from the rest of the zone. */
export const DERIVED_TYPES: ReadonlySet<number> = new Set([Type.RRSIG, Type.NSEC, Type.NSEC3, Type.ZONEMD]);

export interface EmbeddedSignature {
  readonly pk: string;
  readonly sig: string;
}

/** The key and signature in an agent's or ODAR TXT record. One that does not verify has none, and so shows in full. */
export function signatureIn(record: ResourceRecord): EmbeddedSignature | undefined {
  if (record.type !== Type.TXT) return undefined;
  try {
    if (isOdarRecord(record.rdata)) return verifyObject(decodeLongTxt(record.rdata)).attestation;
    const identity = isAgentIdentity(record) ? decodeIdentity(record.rdata) : {};
    const { pk, sig } = identity;
    return pk && sig && !identitySignatureProblem(identity) ? { pk, sig } : undefined;
  } catch (thrown) {
    if (thrown instanceof UserError) return undefined;
    throw thrown;
  }
}

export function withoutSignature(
  record: ResourceRecord,
  signature: EmbeddedSignature,
  hidesKey: boolean,
): ResourceRecord {
  const text = decodeLongTxt(record.rdata).replace(signature.sig, "...");
  return { ...record, rdata: encodeLongTxt(hidesKey ? text.replace(signature.pk, "...") : text) };
}
