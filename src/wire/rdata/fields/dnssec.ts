// Fields of keys, signatures and denial records (RFC 4034, RFC 5155, and RFC 2535 before them).
import { type ByteString, readU32, toByteString } from "../../bytes.js";
import { WireError } from "../../errors.js";
import { decodeBase32Hex, encodeBase32Hex } from "../base32.js";
import type { Field } from "../descriptor.js";
import { invalid, MAX_U32, type Mnemonics, mnemonicValue, parseInteger } from "../words.js";
import { coded, integer, skipCounted, writeCounted } from "./basic.js";

export const algorithm = coded("algorithm", 1, {
  RSAMD5: 1,
  DH: 2,
  DSA: 3,
  ECC: 4,
  RSASHA1: 5,
  NSEC3DSA: 6,
  "DSA-NSEC3-SHA1": 6,
  NSEC3RSASHA1: 7,
  "RSASHA1-NSEC3-SHA1": 7,
  RSASHA256: 8,
  RSASHA512: 10,
  ECCGOST: 12,
  "ECC-GOST": 12,
  ECDSAP256SHA256: 13,
  ECDSA256: 13,
  ECDSAP384SHA384: 14,
  ECDSA384: 14,
  ED25519: 15,
  ED448: 16,
  INDIRECT: 252,
  PRIVATEDNS: 253,
  PRIVATEOID: 254,
});

export const digestType = coded("digest type", 1, {
  SHA1: 1,
  "SHA-1": 1,
  SHA256: 2,
  "SHA-256": 2,
  GOST: 3,
  SHA384: 4,
  "SHA-384": 4,
});

export const keyProtocol = coded("protocol", 1, { NONE: 0, TLS: 1, EMAIL: 2, DNSSEC: 3, IPSEC: 4, ALL: 255 });

/** RFC 4398 §2.1. */
export const certificateType = coded("certificate type", 2, {
  PKIX: 1,
  SPKI: 2,
  PGP: 3,
  IPKIX: 4,
  ISPKI: 5,
  IPGP: 6,
  ACPKIX: 7,
  IACPKIX: 8,
  URI: 253,
  OID: 254,
});

/** RFC 2535 §7.1. */
const KEY_FLAGS: Mnemonics = {
  NOCONF: 0x4000,
  NOAUTH: 0x8000,
  NOKEY: 0xc000,
  EXTEND: 0x1000,
  USER: 0,
  ZONE: 0x100,
  HOST: 0x200,
  NTYP3: 0x300,
  REVOKE: 0x80,
  KSK: 1,
  ...Object.fromEntries([2, 4, 5, 8, 9, 10, 11].map((bit) => [`FLAG${bit}`, 0x8000 >> bit])),
  ...Object.fromEntries(Array.from({ length: 16 }, (_, value) => [`SIG${value}`, value])),
};

export const keyFlags = integer("flags value", 2, (word, what, max) => {
  if (/^0x[0-9a-f]{1,4}$/i.test(word)) return Number(word);
  return word
    .split("|")
    .reduce((flags, flag) => flags | (mnemonicValue(flag, KEY_FLAGS) ?? parseInteger(word, what, max)), 0);
});

function formatTime(seconds: number): string {
  const time = new Date(seconds * 1000);
  const date = 10_000 * time.getUTCFullYear() + 100 * (time.getUTCMonth() + 1) + time.getUTCDate();
  const clock = 10_000 * time.getUTCHours() + 100 * time.getUTCMinutes() + time.getUTCSeconds();
  return String(date).padStart(8, "0") + String(clock).padStart(6, "0");
}

/** RFC 4034 §3.2: YYYYMMDDHHmmSS in UTC, or seconds since 1970. */
function parseTime(word: ByteString, what: string): number {
  if (word.length <= 10) return parseInteger(word, what, MAX_U32);
  const [, year, month, day, hour, minute, second] = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)([0-5]\d|60)$/.exec(word) ?? [];
  const minuteStart = Date.parse(`${year}-${month}-${day}T${hour}:${minute}Z`) / 1000;
  // Date.parse rolls 30 February over into March.
  if (Number.isNaN(minuteStart) || formatTime(minuteStart).slice(0, 12) !== word.slice(0, 12)) {
    throw invalid(word, what, "write a time in UTC as YYYYMMDDHHmmSS");
  }
  return (minuteStart + Number(second)) >>> 0;
}

export function time(what: string): Field {
  return { ...integer(what, 4, parseTime), format: (bytes) => formatTime(readU32(bytes, 0)) };
}

export const nextHashedOwner: Field = {
  parse(text, out) {
    const what = "next hashed owner name";
    const word = text.next(what);
    const hash = decodeBase32Hex(word);
    if (!hash) throw invalid(word, what, "write it in base32hex (0-9 and A-V) without padding");
    writeCounted(out, toByteString(hash), what);
  },
  skip(bytes, at, end) {
    const next = skipCounted(bytes, at, end);
    if (bytes[at] === 0) throw new WireError("the next hashed owner name is empty");
    return next;
  },
  format: (bytes) => encodeBase32Hex(bytes.subarray(1)),
};
