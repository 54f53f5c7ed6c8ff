// Record sets in the form that a Zone has them, so that they can be compared and copied without being taken apart.
import { ByteWriter, readU16, readU32, writeU32 } from "../wire/bytes.js";
import type { RecordSet } from "../wire/record.js";
import { NONE, type NodeRef, SET_HEADER_BYTES, type SetRef, type Zone } from "./zone.js";

/** From `start` to `end` of `data`, with the header. A view of those bytes would cost more than comparing them. */
export interface PackedSet {
  readonly type: number;
  readonly data: Uint8Array;
  readonly start: number;
  readonly end: number;
}

type Contents = Omit<RecordSet, "name">;

export function writeSet(out: ByteWriter, { type, ttl, rdatas }: Contents): ByteWriter {
  const start = out.u16(type).u32(ttl).u32(0).length;
  for (const rdata of rdatas) out.u16(rdata.length).bytes(rdata);
  writeU32(out.buffer, start - 4, out.length - start);
  return out;
}

export function packSet(contents: Contents): PackedSet {
  const size = contents.rdatas.reduce((sum, rdata) => sum + 2 + rdata.length, SET_HEADER_BYTES);
  return { type: contents.type, data: writeSet(new ByteWriter(size), contents).buffer, start: 0, end: size };
}

export function unpackSet({ type, data, start, end }: PackedSet): Contents {
  const rdatas: Uint8Array[] = [];
  for (let at = start + SET_HEADER_BYTES; at < end; at = recordEnd(data, at)) {
    rdatas.push(data.subarray(at + 2, recordEnd(data, at)));
  }
  return { type, ttl: readU32(data, start + 2), rdatas };
}

/** A record is the length of its RDATA in two bytes, and the RDATA. */
export function recordEnd(data: Uint8Array, record: number): number {
  return record + 2 + readU16(data, record);
}

export function packedSet(zone: Zone, set: SetRef): PackedSet {
  return { type: zone.typeOf(set), data: zone.data, start: set, end: zone.recordsEnd(set) };
}

export function packedSetsAt(zone: Zone, node: NodeRef): PackedSet[] {
  const sets: PackedSet[] = [];
  for (let set = zone.firstSet(node); set !== NONE; set = zone.nextSet(set)) sets.push(packedSet(zone, set));
  return sets;
}

export function isSameSet(zone: Zone, set: SetRef, { data, start, end }: PackedSet): boolean {
  const own = zone.data;
  // The header has the length, so a set of another length differs there.
  for (let at = start, ownAt = set; at < end; at++, ownAt++) if (data[at] !== own[ownAt]) return false;
  return true;
}
