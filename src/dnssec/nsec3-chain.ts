import { ByteWriter } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { compareNames, parentName } from "../wire/name.js";
import { writeTypeBitmap } from "../wire/rdata/values.js";
import { packedRRsetsAt, packRRset } from "../zone/packed-rrset.js";
import type { Zone } from "../zone/zone.js";
import { isOccluded, type NodeToSign, sortRRsets } from "./nsec-chain.js";
import { nsec3Hash, nsec3Owner } from "./nsec3.js";

/** RFC 9276 §3.1: SHA-1, no opt-out, no extra iterations, no salt. The whole of NSEC3PARAM, and the start of NSEC3. */
export const NSEC3_PARAMETERS = Uint8Array.of(1, 0, 0, 0, 0);
export const NO_SALT = new Uint8Array();

/** The zone's names and the owners of its NSEC3 records (RFC 5155 §7.1), together in canonical order. */
export function* withNsec3Chain(zone: Zone, ttl: number): Generator<NodeToSign> {
  const chain = nsec3Nodes(zone, ttl);
  let nsec = chain.next().value;
  for (const node of zone.nodes) {
    const name = zone.nameOf(node);
    const rrsets = packedRRsetsAt(zone, node);
    let { signed, unsigned } = isOccluded(zone, node)
      ? { signed: [], unsigned: rrsets }
      : sortRRsets(zone, node, rrsets);
    // A hashed name is a child of the apex, so it can only come before another child or at the end.
    const isApexChild = node !== zone.apex && parentName(name).length === zone.origin.length;
    for (; nsec && isApexChild && compareNames(nsec.name, name) <= 0; nsec = chain.next().value) {
      if (compareNames(nsec.name, name) === 0) signed = [...signed, ...nsec.signed];
      else yield nsec;
    }
    yield { name, signed, unsigned };
  }
  for (; nsec; nsec = chain.next().value) yield nsec;
}

/** One for each authoritative name, empty non-terminals included, in order of hash. */
function* nsec3Nodes(zone: Zone, ttl: number): Generator<NodeToSign, undefined> {
  const hashed = [...zone.nodes]
    .filter((node) => !isOccluded(zone, node))
    .map((node) => ({ node, hash: nsec3Hash(zone.nameOf(node), NO_SALT, 0) }))
    .sort((a, b) => Buffer.compare(a.hash, b.hash));
  for (const [index, { node, hash }] of hashed.entries()) {
    const held = sortRRsets(zone, node, packedRRsetsAt(zone, node));
    const next = hashed[(index + 1) % hashed.length].hash;
    const rrset = packRRset({ type: Type.NSEC3, ttl, rdatas: [nsec3Rdata(next, held)] });
    yield { name: nsec3Owner(hash, zone.origin), signed: [rrset], unsigned: [] };
  }
}

export function nsec3Rdata(next: Uint8Array, { signed, types }: ReturnType<typeof sortRRsets>): Uint8Array {
  const rdata = new ByteWriter().bytes(NSEC3_PARAMETERS).u8(next.length).bytes(next);
  return writeTypeBitmap(rdata, signed.length > 0 ? [...types, Type.RRSIG] : types).view();
}
