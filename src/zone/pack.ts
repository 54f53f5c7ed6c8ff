import { ByteWriter, readU16, toByteString, writeU32 } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { canonicalOrderKey, isWildcard, isWithin, type Name, parentName } from "../wire/name.js";
import { hashNameBytes, viewOf } from "../wire/name-bytes.js";
import { canonicalRdata } from "../wire/rdata/codec.js";
import type { ResourceRecord } from "../wire/record.js";
import { findDenialChain } from "./denial-chain.js";
import type { ZoneDraft } from "./draft.js";
import { NONE, NodeFlag, type NodeRef, SET_HEADER_BYTES, Zone } from "./zone.js";

/** Freezes a draft. Duplicate records are dropped (RFC 2181 §5), and a set takes the TTL of its first record. */
export function packZone(draft: ZoneDraft): Zone {
  const packer = new ZonePacker(draft.origin);
  for (const name of inCanonicalOrder(draft.owners)) packer.addNode(name, draft.find(name));
  return packer.finish();
}

function inCanonicalOrder(names: readonly Name[]): Name[] {
  const keys = names.map(canonicalOrderKey);
  const order = keys.map((_, index) => index).sort((a, b) => (keys[a] < keys[b] ? -1 : 1));
  return order.map((index) => names[index]);
}

/** Lays out a zone whose nodes arrive in canonical order. */
export class ZonePacker {
  readonly #origin: Name;
  readonly #data = new ByteWriter(1024).u8(NONE);
  readonly #nodes: number[] = [];
  /** The last node and its ancestors, the apex first. */
  readonly #path: { name: Name; node: NodeRef }[] = [];

  constructor(origin: Name) {
    this.#origin = origin;
  }

  addNode(name: Name, records: readonly ResourceRecord[]): void {
    if (records.length > 0) this.#writeNode(name, records);
  }

  finish(): Zone {
    if (this.#nodes.length === 0) this.#writeNode(this.#origin, []);
    const data = new Uint8Array(new SharedArrayBuffer(this.#data.length));
    data.set(this.#data.view());
    const nodes = sharedCopy(this.#nodes);
    const buffers = {
      data,
      nodes,
      slots: hashTable(data, nodes, this.#origin),
      chain: sharedOffsets(0),
      chainType: Type.NSEC,
    };
    const chain = findDenialChain(new Zone(buffers));
    return new Zone({ ...buffers, chain: sharedCopy(chain.nodes), chainType: chain.type });
  }

  #writeNode(name: Name, records: readonly ResourceRecord[]): void {
    const path = this.#path;
    const isApex = name.length === this.#origin.length;
    while (path.length > 0 && !isWithin(name, path[path.length - 1].name)) path.pop();
    // RFC 4592 §2.2.2: a name exists when anything below it does.
    if (!isApex && path.at(-1)?.name.length !== parentName(name).length) this.#writeNode(parentName(name), []);

    const parent = path.at(-1)?.node;
    const flags = ownFlags(records, isApex) | (parent === undefined ? 0 : this.#adopt(parent, name));
    path.push({ name, node: this.#data.length });
    this.#nodes.push(this.#data.length);
    this.#data.u8(flags).u8(name.length).byteString(name);
    for (const set of groupIntoSets(records)) this.#writeSet(set);
    this.#data.u16(0);
  }

  /** Notes a child in its parent's flags, and returns the flags that the child inherits. */
  #adopt(parent: NodeRef, child: Name): number {
    const { buffer } = this.#data;
    buffer[parent] &= ~NodeFlag.HASHED;
    if (isWildcard(child)) buffer[parent] |= NodeFlag.WILDCARD_PARENT;
    return buffer[parent] & (NodeFlag.DELEGATION | NodeFlag.DNAME | NodeFlag.OCCLUDED) ? NodeFlag.OCCLUDED : 0;
  }

  #writeSet(set: readonly ResourceRecord[]): void {
    const data = this.#data;
    const start = data.length;
    data.u16(set[0].type).u32(set[0].ttl).u32(0);
    for (const { rdata } of withoutDuplicates(set)) data.u16(rdata.length).bytes(rdata);
    writeU32(data.buffer, start + SET_HEADER_BYTES - 4, data.length - start - SET_HEADER_BYTES);
  }
}

function ownFlags(records: readonly ResourceRecord[], isApex: boolean): number {
  let flags = 0;
  let hasOtherData = isApex;
  for (const { type } of records) {
    if (type === Type.NS && !isApex) flags |= NodeFlag.DELEGATION;
    if (type === Type.DNAME) flags |= NodeFlag.DNAME;
    if (type === Type.NSEC3) flags |= NodeFlag.HASHED;
    else if (type !== Type.RRSIG) hasOtherData = true;
  }
  return hasOtherData ? flags & ~NodeFlag.HASHED : flags;
}

function groupIntoSets(records: readonly ResourceRecord[]): ResourceRecord[][] {
  const sets: ResourceRecord[][] = [];
  let previous = -1;
  for (const record of records.toSorted((a, b) => setRank(a) - setRank(b))) {
    if (setRank(record) !== previous) sets.push([]);
    sets[sets.length - 1].push(record);
    previous = setRank(record);
  }
  return sets;
}

/** The SOA comes first, as master files need. Signatures come right after the set that they cover. */
function setRank({ type, rdata }: ResourceRecord): number {
  const subject = type === Type.RRSIG ? readU16(rdata, 0) : type;
  return (subject === Type.SOA ? 0 : 2 * subject + 2) + Number(type === Type.RRSIG);
}

function withoutDuplicates(set: readonly ResourceRecord[]): readonly ResourceRecord[] {
  if (set.length === 1) return set;
  const seen = new Set<string>();
  return set.filter(({ type, rdata }) => seen.size < seen.add(toByteString(canonicalRdata(type, rdata))).size);
}

function sharedOffsets(length: number): Uint32Array {
  return new Uint32Array(new SharedArrayBuffer(length * Uint32Array.BYTES_PER_ELEMENT));
}

function sharedCopy(offsets: readonly number[]): Uint32Array {
  const copy = sharedOffsets(offsets.length);
  copy.set(offsets);
  return copy;
}

function hashTable(data: Uint8Array, nodes: Uint32Array, origin: Name): Uint32Array {
  // At most half full, so that probe runs stay short.
  const slots = sharedOffsets(2 ** Math.ceil(Math.log2(nodes.length * 2)));
  const words = viewOf(data);
  const mask = slots.length - 1;
  for (const node of nodes) {
    let slot = hashNameBytes(words, node + 2, node + 2 + data[node + 1] - origin.length) & mask;
    while (slots[slot] !== NONE) slot = (slot + 1) & mask;
    slots[slot] = node;
  }
  return slots;
}
