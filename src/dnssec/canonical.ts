// The byte strings that DNSSEC hashes and signs. The signer and the validator share them.
import { createHash } from "node:crypto";
import { ByteWriter, fromByteString, readU16 } from "../wire/bytes.js";
import { Class } from "../wire/codes.js";
import { isWildcard, labelsOf, lowerName, type Name } from "../wire/name.js";
import { canonicalRdata } from "../wire/rdata/codec.js";
import { decodeDnskey, type RrsigHeader, writeRrsigHeader } from "../wire/rdata/values.js";

export const DnskeyFlag = { ZONE: 0x0100, REVOKE: 0x0080, SECURE_ENTRY_POINT: 0x0001 } as const;

/** DS digest types, with their names in node:crypto. */
export const DS_DIGESTS: Readonly<Record<number, string | undefined>> = { 1: "sha1", 2: "sha256", 4: "sha384" };
const SHA256 = 2;

/** RFC 4034 Appendix B. */
export function keyTag(dnskey: Uint8Array): number {
  let sum = 0;
  for (let at = 0; at < dnskey.length; at += 2) sum += readU16(dnskey, at);
  return (sum + (sum >>> 16)) & 0xffff;
}

/** The DS RDATA for a DNSKEY (RFC 4034 §5.1.4). `digestType` must be one of DS_DIGESTS. */
export function dsRdata(owner: Name, dnskey: Uint8Array, digestType: number = SHA256): Uint8Array {
  const hash = createHash(String(DS_DIGESTS[digestType])).update(fromByteString(lowerName(owner)));
  const out = new ByteWriter().u16(keyTag(dnskey)).u8(decodeDnskey(dnskey).algorithm).u8(digestType);
  return out.bytes(hash.update(dnskey).digest()).view();
}

/** RFC 4034 §3.1.3: a wildcard's asterisk is not counted. */
export function signedLabelCount(owner: Name): number {
  return labelsOf(owner).length - Number(isWildcard(owner));
}

/** What an RRSIG signs (RFC 4034 §3.1.8.1). For an answer made from a wildcard, `owner` is the wildcard. */
export function signedData(rrsig: RrsigHeader, owner: Name, rdatas: readonly Uint8Array[]): Uint8Array {
  const signer = lowerName(rrsig.signer);
  const out = writeRrsigHeader(new ByteWriter(256), signer === rrsig.signer ? rrsig : { ...rrsig, signer });
  const name = lowerName(owner);
  const sorted = rdatas.map((rdata) => canonicalRdata(rrsig.typeCovered, rdata)).sort(Buffer.compare);
  for (const [index, rdata] of sorted.entries()) {
    if (index > 0 && Buffer.compare(rdata, sorted[index - 1]) === 0) continue; // §6.3
    out.byteString(name).u16(rrsig.typeCovered).u16(Class.IN).u32(rrsig.originalTtl).u16(rdata.length).bytes(rdata);
  }
  return out.view();
}
