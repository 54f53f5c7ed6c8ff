import { InputError } from "../../common/problems.js";
import { Type } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import type { ResourceRecord } from "../../wire/record.js";
import { readRecords } from "../../zone/read.js";
import { dsRdata } from "../canonical.js";

export interface TrustAnchor {
  readonly name: Name;
  /** DS RDATA. */
  readonly ds: Uint8Array;
}

/** The root's key-signing keys of 2017 and 2024, as IANA publishes them (RFC 9718). */
export const ROOT_ANCHORS = `
. DS 20326 8 2 E06D44B80B8F1D39A95C0B0D7C65D08458E880409BBC683457104237C7F8EC8D
. DS 38696 8 2 683D2D0ACB8C9B712A1948B27F741219298D0A450D612C483AF444A4C0FB2B16
`;

/** Takes the DS and DNSKEY records from master-file text. Throws an InputError that names `file`. */
export function readTrustAnchors(text: string, file: string): TrustAnchor[] {
  const anchors = recordsIn(text, file)
    .filter(({ type }) => type === Type.DS || type === Type.DNSKEY)
    .map(({ name, type, rdata }) => ({ name, ds: type === Type.DS ? rdata : dsRdata(name, rdata) }));
  if (anchors.length > 0) return anchors;
  const remedy = "give the zone's DS or DNSKEY records in zone-file form, such as a file in the ds folder of `sign`";
  throw new InputError([{ severity: "error", file, cause: "there is no DS or DNSKEY record", remedy }]);
}

function recordsIn(text: string, file: string): ResourceRecord[] {
  try {
    return readRecords(text, { defaultTtl: 0 });
  } catch (thrown) {
    throw thrown instanceof InputError ? new InputError(thrown.problems.map((each) => ({ ...each, file }))) : thrown;
  }
}
