// Values whose text form one of BIND 9.18, NSD 4.6, Knot 3.2 and ldns 1.8 refuses or misreads. Each test is true
// for the values that are safe; the others are exported in the form of RFC 3597.
import { readU16, readU32, toByteString } from "../bytes.js";
import { skipName } from "../name.js";
import { findSvcParam, SvcKey } from "./svcb.js";
import { decodeTxt } from "./values.js";

type Test = (rdata: Uint8Array) => boolean;

/** For a last field that may be empty, which few readers expect. */
export function longerThan(length: number): Test {
  return (rdata) => rdata.length > length;
}

/** NSD refuses TYPE0. */
function lacksTypeZero(rdata: Uint8Array, bitmapAt: number): boolean {
  return rdata[bitmapAt] !== 0 || rdata[bitmapAt + 2] < 0x80;
}

/** ldns needs a key, and Knot refuses one under algorithm 0. */
export const ipseckey: Test = (rdata) => {
  const gatewayType = rdata[1];
  const keyAt = gatewayType === 3 ? skipName(rdata, 3) : 3 + [0, 4, 16][gatewayType];
  return rdata.length > keyAt && rdata[2] !== 0;
};

/** ldns resolves only one level of escapes in `alpn`. */
export const svcb: Test = (rdata) => {
  const protocols = decodeTxt(findSvcParam(rdata, SvcKey.alpn) ?? new Uint8Array());
  return protocols.every((protocol) => /^[\w./-]+$/.test(toByteString(protocol)));
};

/** NSD treats the original TTL as a TTL, which has 31 bits. */
export const rrsig: Test = (rdata) => readU16(rdata, 0) !== 0 && readU32(rdata, 4) < 2 ** 31;

export const nsec: Test = (rdata) => lacksTypeZero(rdata, skipName(rdata, 0));

/** Readers that pad base32 manage only whole groups of five bytes. */
export const nsec3: Test = (rdata) => {
  const hashAt = 5 + rdata[4];
  return rdata[hashAt] % 5 === 0 && lacksTypeZero(rdata, hashAt + 1 + rdata[hashAt]);
};

export const csync: Test = (rdata) => rdata.length > 6 && lacksTypeZero(rdata, 6);

/** ldns refuses the reserved certificate type 0. */
export const cert: Test = (rdata) => readU16(rdata, 0) !== 0;

/** NSD holds tags to RFC 6844: lower case, and at most 15 characters. */
export const caa: Test = (rdata) => /^[a-z0-9]{1,15}$/.test(toByteString(rdata, 2, 2 + rdata[1]));
