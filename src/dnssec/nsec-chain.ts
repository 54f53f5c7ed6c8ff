import { ByteWriter } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { lowerName, type Name } from "../wire/name.js";
import { decodeSoa, writeTypeBitmap } from "../wire/rdata/values.js";
import { soaRecordOf } from "../zone/changeset.js";
import { type PackedRRset, packedRRsetsAt, packRRset } from "../zone/packed-rrset.js";
import { NONE, NodeFlag, type NodeRef, type Zone } from "../zone/zone.js";

/** A name of the signed zone, with its RRsets sorted by whether the zone signs them. */
export interface NodeToSign {
  readonly name: Name;
  readonly signed: readonly PackedRRset[];
  readonly unsigned: readonly PackedRRset[];
}

/** The zone's names in canonical order, each authoritative one with its NSEC record (RFC 4035 §2.3). */
export function* withNsecChain(zone: Zone, ttl: number): Generator<NodeToSign> {
  const isInChain = (node: NodeRef): boolean => !isOccluded(zone, node) && zone.firstRRset(node) !== NONE;
  const chain = zone.nodes.filter(isInChain);
  const bitmaps = new Map<string, Uint8Array>();
  const rdata = new ByteWriter();
  let position = 0;
  let next = zone.origin;
  for (const node of zone.nodes) {
    const rrsets = packedRRsetsAt(zone, node);
    if (node !== chain[position]) {
      yield { name: zone.nameOf(node), signed: [], unsigned: rrsets };
      continue;
    }
    const { signed, unsigned, types } = sortRRsets(zone, node, rrsets);
    const name = next;
    next = zone.nameOf(chain[++position % chain.length]);
    // A large zone has few different lists of types.
    const key = types.join();
    const bitmap = bitmaps.get(key) ?? writeTypeBitmap(new ByteWriter(), [...types, Type.RRSIG, Type.NSEC]).view();
    bitmaps.set(key, bitmap);
    rdata.length = 0;
    // In lower case, validators from before and after RFC 6840 §5.1 read the same signed bytes.
    const nsec = rdata.byteString(lowerName(next)).bytes(bitmap).view();
    yield { name, signed: [...signed, packRRset({ type: Type.NSEC, ttl, rdatas: [nsec] })], unsigned };
  }
}

/** RFC 4035 §2.2 and §2.3: at a delegation the parent signs only DS, and lists only DS and NS among its `types`. */
export function sortRRsets(
  zone: Zone,
  node: NodeRef,
  rrsets: readonly PackedRRset[],
): Omit<NodeToSign, "name"> & { types: number[] } {
  const isCut = (zone.flagsOf(node) & NodeFlag.DELEGATION) !== 0;
  if (!isCut) return { signed: rrsets, unsigned: [], types: rrsets.map(({ type }) => type) };
  const signed = rrsets.filter(({ type }) => type === Type.DS);
  const unsigned = rrsets.filter(({ type }) => type !== Type.DS);
  return { signed, unsigned, types: [Type.NS, ...signed.map(({ type }) => type)] };
}

export function isOccluded(zone: Zone, node: NodeRef): boolean {
  return (zone.flagsOf(node) & NodeFlag.OCCLUDED) !== 0;
}

/** RFC 9077 §3.1: a denial lives no longer than the negative answer that carries it. */
export function denialTtl(zone: Zone): number {
  const { ttl, rdata } = soaRecordOf(zone);
  return Math.min(ttl, decodeSoa(rdata).minimum);
}
