// A zone's records in the state folder. That form is kept apart from the one in memory, which is free to change.
// In canonical order of names:
//   name  count:u32  (type:u16  ttl:u32  length:u16  rdata)*

import { ByteWriter, readU16, readU32, writeU32 } from "../../wire/bytes.js";
import type { Name } from "../../wire/name.js";
import { nameAt } from "../../wire/name.js";
import type { ResourceRecord } from "../../wire/record.js";
import { ZonePacker } from "../../zone/pack.js";
import type { Zone } from "../../zone/zone.js";
import { NONE } from "../../zone/zone.js";

const NODES_PER_SLICE = 2048;

/** Yields now and then, for a caller that has other work. */
export function* encodingRecords(zone: Zone): Generator<void, Buffer> {
  const { data } = zone;
  const out = new ByteWriter(data.length);
  let done = 0;
  for (const node of zone.nodes) {
    const countAt = out.range(data, zone.nameStart(node), zone.nameEnd(node)).length;
    let count = 0;
    out.u32(0);
    for (let rrset = zone.firstRRset(node); rrset !== NONE; rrset = zone.nextRRset(rrset)) {
      for (let at = zone.recordsStart(rrset); at < zone.recordsEnd(rrset); at = zone.nextRecord(at), count++) {
        out.u16(zone.typeOf(rrset)).u32(zone.ttlOf(rrset)).range(data, at, zone.nextRecord(at));
      }
    }
    writeU32(out.buffer, countAt, count);
    if (++done % NODES_PER_SLICE === 0) yield;
  }
  return out.view();
}

export function decodeRecords(origin: Name, stored: Buffer): Zone {
  const packer = new ZonePacker(origin, 2 * stored.length);
  for (let at = 0; at < stored.length; ) {
    const name = nameAt(stored, at);
    const records: ResourceRecord[] = [];
    at += name.length + 4;
    for (let left = readU32(stored, at - 4); left > 0; left--) {
      const end = at + 8 + readU16(stored, at + 6);
      records.push({
        name,
        type: readU16(stored, at),
        ttl: readU32(stored, at + 2),
        rdata: stored.subarray(at + 8, end),
      });
      at = end;
    }
    packer.addNode(name, records);
  }
  return packer.finish();
}
