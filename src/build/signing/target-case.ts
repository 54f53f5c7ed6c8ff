import { Type } from "../../wire/codes.js";
import { lowerByte, skipName } from "../../wire/name.js";
import type { ZoneBuilder } from "../../zone/builder.js";

const IPSECKEY = 45;
const LP = 107;
const GATEWAY_IS_NAME = 3; // RFC 4025 §2.3

/**
 * Signatures cover these targets in the case they have (RFC 3597 §7), but NSD 4.6 lower-cases them on loading. A zone
 * that is signed with them in lower case stays valid on such a secondary.
 */
export function lowerTargets(builder: ZoneBuilder): void {
  for (const type of [Type.SVCB, Type.HTTPS, LP]) for (const { rdata } of builder.ofType(type)) lowerNameAt(rdata, 2);
  for (const { rdata } of builder.ofType(IPSECKEY)) if (rdata[1] === GATEWAY_IS_NAME) lowerNameAt(rdata, 3);
}

/** A zone builder's RDATA is a view of its own buffer, so this changes the zone builder. */
function lowerNameAt(rdata: Uint8Array, start: number): void {
  for (let at = start, end = skipName(rdata, start); at < end; at++) rdata[at] = lowerByte(rdata[at]);
}
