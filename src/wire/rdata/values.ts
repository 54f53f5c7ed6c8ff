// Typed views of the RDATA that zonecast itself makes or follows. Decoders expect RDATA that has been validated.
import { ByteWriter, fromByteString, readU16, readU32, toByteString } from "../bytes.js";
import { type Name, nameAt } from "../name.js";

/** The whole RDATA of NS, CNAME, DNAME and PTR. `nameAt` reads it back. */
export function encodeTarget(target: Name): Uint8Array {
  return fromByteString(target);
}

export interface Soa {
  readonly primary: Name;
  readonly mailbox: Name;
  readonly serial: number;
  readonly refresh: number;
  readonly retry: number;
  readonly expire: number;
  readonly minimum: number;
}

export function encodeSoa(soa: Soa): Uint8Array {
  const out = new ByteWriter().byteString(soa.primary).byteString(soa.mailbox);
  return out.u32(soa.serial).u32(soa.refresh).u32(soa.retry).u32(soa.expire).u32(soa.minimum).view();
}

export function decodeSoa(rdata: Uint8Array): Soa {
  const primary = nameAt(rdata);
  const [serial, refresh, retry, expire, minimum] = [20, 16, 12, 8, 4].map((back) =>
    readU32(rdata, rdata.length - back),
  );
  return { primary, mailbox: nameAt(rdata, primary.length), serial, refresh, retry, expire, minimum };
}

export interface Srv {
  readonly priority: number;
  readonly weight: number;
  readonly port: number;
  readonly target: Name;
}

export function encodeSrv({ priority, weight, port, target }: Srv): Uint8Array {
  return new ByteWriter().u16(priority).u16(weight).u16(port).byteString(target).view();
}

export function decodeSrv(rdata: Uint8Array): Srv {
  return { priority: readU16(rdata, 0), weight: readU16(rdata, 2), port: readU16(rdata, 4), target: nameAt(rdata, 6) };
}

export const MAX_STRING_BYTES = 255;

/** Each string must fit in MAX_STRING_BYTES. No strings give one empty string (RFC 6763 §6.1). */
export function encodeTxt(strings: readonly Uint8Array[]): Uint8Array {
  if (strings.length === 0) return Uint8Array.of(0);
  const out = new ByteWriter();
  for (const string of strings) out.u8(string.length).bytes(string);
  return out.view();
}

export function decodeTxt(rdata: Uint8Array): Uint8Array[] {
  const strings: Uint8Array[] = [];
  for (let at = 0; at < rdata.length; at += 1 + rdata[at]) strings.push(rdata.subarray(at + 1, at + 1 + rdata[at]));
  return strings;
}

/** One UTF-8 text of any length, split at 255 bytes. */
export function encodeLongTxt(text: string): Uint8Array {
  const bytes = Buffer.from(text);
  const count = Math.ceil(bytes.length / MAX_STRING_BYTES);
  const piece = (index: number): Uint8Array => bytes.subarray(index * MAX_STRING_BYTES, (index + 1) * MAX_STRING_BYTES);
  return encodeTxt(Array.from({ length: count }, (_, index) => piece(index)));
}

export function decodeLongTxt(rdata: Uint8Array): string {
  return Buffer.concat(decodeTxt(rdata)).toString();
}

/** As `decodeLongTxt(rdata).startsWith(prefix)` for an ASCII prefix, without decoding the rest. */
export function longTxtStartsWith(rdata: Uint8Array, prefix: string): boolean {
  let matched = 0;
  for (let at = 0, nextString = 0; at < rdata.length && matched < prefix.length; at++) {
    if (at === nextString) nextString += 1 + rdata[at];
    else if (rdata[at] !== prefix.charCodeAt(matched++)) return false;
  }
  return matched === prefix.length;
}

export interface Naptr {
  readonly order: number;
  readonly preference: number;
  readonly flags: string;
  readonly service: string;
  readonly regexp: string;
  readonly replacement: Name;
}

export function encodeNaptr(naptr: Naptr): Uint8Array {
  const out = new ByteWriter().u16(naptr.order).u16(naptr.preference);
  for (const text of [naptr.flags, naptr.service, naptr.regexp]) out.u8(text.length).byteString(text);
  return out.byteString(naptr.replacement).view();
}

export function decodeNaptr(rdata: Uint8Array): Naptr {
  let at = 4;
  const nextString = (): string => {
    const start = at + 1;
    at = start + rdata[at];
    return toByteString(rdata, start, at);
  };
  const [flags, service, regexp] = [nextString(), nextString(), nextString()];
  const replacement = nameAt(rdata, at);
  return { order: readU16(rdata, 0), preference: readU16(rdata, 2), flags, service, regexp, replacement };
}

export interface Dnskey {
  readonly flags: number;
  readonly protocol: number;
  readonly algorithm: number;
  readonly publicKey: Uint8Array;
}

export function encodeDnskey({ flags, protocol, algorithm, publicKey }: Dnskey): Uint8Array {
  return new ByteWriter().u16(flags).u8(protocol).u8(algorithm).bytes(publicKey).view();
}

export function decodeDnskey(rdata: Uint8Array): Dnskey {
  return { flags: readU16(rdata, 0), protocol: rdata[2], algorithm: rdata[3], publicKey: rdata.subarray(4) };
}

export interface Rrsig {
  readonly typeCovered: number;
  readonly algorithm: number;
  readonly labels: number;
  readonly originalTtl: number;
  /** Seconds since 1970, modulo 2^32. */
  readonly expiration: number;
  readonly inception: number;
  readonly keyTag: number;
  readonly signer: Name;
  readonly signature: Uint8Array;
}

export type RrsigHeader = Omit<Rrsig, "signature">;

export function encodeRrsig(rrsig: Rrsig): Uint8Array {
  return writeRrsigHeader(new ByteWriter(), rrsig).bytes(rrsig.signature).view();
}

export function writeRrsigHeader(out: ByteWriter, rrsig: RrsigHeader): ByteWriter {
  out.u16(rrsig.typeCovered).u8(rrsig.algorithm).u8(rrsig.labels).u32(rrsig.originalTtl);
  return out.u32(rrsig.expiration).u32(rrsig.inception).u16(rrsig.keyTag).byteString(rrsig.signer);
}

/** The fields that say whose signature it is and when it holds. */
export function decodeRrsigValidity(
  rdata: Uint8Array,
): Pick<Rrsig, "algorithm" | "expiration" | "inception" | "keyTag"> {
  return {
    algorithm: rdata[2],
    expiration: readU32(rdata, 8),
    inception: readU32(rdata, 12),
    keyTag: readU16(rdata, 16),
  };
}

export function decodeRrsig(rdata: Uint8Array): Rrsig {
  const { algorithm, expiration, inception, keyTag } = decodeRrsigValidity(rdata);
  const signer = nameAt(rdata, 18);
  return {
    typeCovered: readU16(rdata, 0),
    algorithm,
    labels: rdata[3],
    originalTtl: readU32(rdata, 4),
    expiration,
    inception,
    keyTag,
    signer,
    signature: rdata.subarray(18 + signer.length),
  };
}

export interface Nsec {
  readonly next: Name;
  readonly types: readonly number[];
}

export function encodeNsec({ next, types }: Nsec): Uint8Array {
  return writeTypeBitmap(new ByteWriter().byteString(next), types).view();
}

export function decodeNsec(rdata: Uint8Array): Nsec {
  const next = nameAt(rdata);
  return { next, types: decodeTypeBitmap(rdata.subarray(next.length)) };
}

/** RFC 4034 §4.1.2. */
export function writeTypeBitmap(out: ByteWriter, types: readonly number[]): ByteWriter {
  let window = -1;
  let lengthAt = 0;
  for (const type of types.toSorted((a, b) => a - b)) {
    if (type >> 8 !== window) {
      window = type >> 8;
      lengthAt = out.u8(window).u8(0).length - 1;
    }
    const octets = ((type & 0xff) >> 3) + 1;
    while (out.length <= lengthAt + octets) out.u8(0);
    out.buffer[lengthAt] = octets;
    out.buffer[lengthAt + octets] |= 0x80 >> (type & 7);
  }
  return out;
}

export function decodeTypeBitmap(bitmap: Uint8Array): number[] {
  const types: number[] = [];
  for (let at = 0; at + 1 < bitmap.length; at += 2 + bitmap[at + 1]) {
    for (let bit = 0; bit < bitmap[at + 1] * 8; bit++) {
      if (bitmap[at + 2 + (bit >> 3)] & (0x80 >> (bit & 7))) types.push(bitmap[at] * 256 + bit);
    }
  }
  return types;
}

/** The flags in the one octet of DNST RDATA. */
export const DnstFlag = { UDP: 0x80, TCP: 0x40, DOT: 0x20 } as const;

/** What NSEC3PARAM holds, and NSEC3 starts with (RFC 5155 §4.2). */
export interface Nsec3Parameters {
  readonly algorithm: number;
  readonly flags: number;
  readonly iterations: number;
  readonly salt: Uint8Array;
}

export interface Nsec3 extends Nsec3Parameters {
  readonly next: Uint8Array;
  readonly types: readonly number[];
}

/** The only hash algorithm of NSEC3. */
export const NSEC3_SHA1 = 1;

export function decodeNsec3Parameters(rdata: Uint8Array): Nsec3Parameters {
  return { algorithm: rdata[0], flags: rdata[1], iterations: readU16(rdata, 2), salt: rdata.subarray(5, 5 + rdata[4]) };
}

export function decodeNsec3(rdata: Uint8Array): Nsec3 {
  const nextAt = 6 + rdata[4];
  const typesAt = nextAt + rdata[nextAt - 1];
  return {
    ...decodeNsec3Parameters(rdata),
    next: rdata.subarray(nextAt, typesAt),
    types: decodeTypeBitmap(rdata.subarray(typesAt)),
  };
}
