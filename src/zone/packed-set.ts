// Record sets in the form that a Zone has them, so that they can be compared and copied without being taken apart.
import { ByteWriter, readU16, readU32, writeU32 } from "../wire/bytes.js";
import type { RecordSet } from "../wire/record.js";
import { NONE, type NodeRef, SET_HEADER_BYTES, type SetRef, type Zone } from "./zone.js";

export interface PackedSet {
  readonly type: number;
  /** With the header. */
  readonly bytes: Uint8Array;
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
  return { type: contents.type, bytes: writeSet(new ByteWriter(size), contents).buffer };
}

export function unpackSet({ type, bytes }: PackedSet): Contents {
  const rdatas: Uint8Array[] = [];
  for (let at = SET_HEADER_BYTES, end = 0; at < bytes.length; at = end) {
    end = at + 2 + readU16(bytes, at);
    rdatas.push(bytes.subarray(at + 2, end));
  }
  return { type, ttl: readU32(bytes, 2), rdatas };
}

export function packedSet(zone: Zone, set: SetRef): PackedSet {
  return { type: zone.typeOf(set), bytes: zone.data.subarray(set, zone.recordsEnd(set)) };
}

export function packedSetsAt(zone: Zone, node: NodeRef): PackedSet[] {
  const sets: PackedSet[] = [];
  for (let set = zone.firstSet(node); set !== NONE; set = zone.nextSet(set)) sets.push(packedSet(zone, set));
  return sets;
}
