// A zone's recent changes, for incremental transfers (RFC 1995).
import { createHash } from "node:crypto";
import { ByteWriter, bytesEqual, readU16, readU32, toByteString } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { nameAt } from "../../wire/name.js";
import { decodeSoa } from "../../wire/rdata/values.js";
import { type ResourceRecord, recordsOf } from "../../wire/record.js";
import { diffZones } from "../../zone/diff.js";
import type { Zone } from "../../zone/zone.js";

/**
 * The steps that lead to the zone in service, the oldest first. Each holds the old SOA, the removed records, the new
 * SOA and the added records, as:  (name  type:u16  ttl:u32  length:u16  rdata)*
 */
export type Journal = readonly Uint8Array[];

interface JournalledZone {
  readonly zone: Zone;
  readonly serial: number;
  /** Present when zonecast manages the serial. */
  readonly version?: string;
}

const MAX_STEPS = 100;
const [LEAST_ROOM, MOST_ROOM] = [2 ** 16, 2 ** 24];
const CHECKSUM_BYTES = 32;

export function soaRecordOf(zone: Zone): ResourceRecord {
  const [soa] = recordsOf(zone.rrsetsAt(zone.apex)[0]);
  // A view would keep the whole zone in memory.
  return { ...soa, rdata: soa.rdata.slice() };
}

/** RFC 1982 §3.2. */
export function isLaterSerial(serial: number, than: number): boolean {
  return ((serial - than) | 0) > 0;
}

/** Adds a step, and forgets the oldest ones once they outgrow the zone itself (RFC 1995 §5). */
export function extendJournal(journal: Journal, before: JournalledZone, after: JournalledZone): Journal {
  // Only where zonecast manages the serial does one serial always mean one content.
  if (!before.version || !after.version || !isLaterSerial(after.serial, before.serial)) return [];
  let room = Math.min(Math.max(after.zone.data.length, LEAST_ROOM), MOST_ROOM);
  const step = stepBetween(before.zone, after.zone, room);
  if (!step) return [];
  const steps = [...journal, step].slice(-MAX_STEPS);
  const lastTooOld = steps.findLastIndex(({ length }) => {
    room -= length;
    return room < 0;
  });
  return steps.slice(lastTooOld + 1);
}

function stepBetween(before: Zone, after: Zone, room: number): Uint8Array | undefined {
  const [removals, additions] = [before, after].map((zone) => writeRecord(new ByteWriter(), soaRecordOf(zone)));
  for (const { removed, added } of diffZones(before, after)) {
    for (const record of removed) if (record.type !== Type.SOA) writeRecord(removals, record);
    for (const record of added) if (record.type !== Type.SOA) writeRecord(additions, record);
    if (removals.length + additions.length > room) return undefined;
  }
  return Buffer.concat([removals.view(), additions.view()]);
}

function writeRecord(out: ByteWriter, { name, type, ttl, rdata }: ResourceRecord): ByteWriter {
  return out.byteString(name).u16(type).u32(ttl).u16(rdata.length).bytes(rdata);
}

export function* recordsOfStep(step: Uint8Array): Generator<ResourceRecord> {
  for (let at = 0; at < step.length; ) {
    const name = nameAt(step, at);
    const fields = at + name.length;
    at = fields + 8 + readU16(step, fields + 6);
    yield { name, type: readU16(step, fields), ttl: readU32(step, fields + 2), rdata: step.subarray(fields + 8, at) };
  }
}

/** The steps from `serial` on. Undefined when the journal does not reach back to it. */
export function stepsSince(journal: Journal, serial: number): Journal | undefined {
  const first = journal.findLastIndex((step) => {
    const [soa] = recordsOfStep(step);
    return decodeSoa(soa.rdata).serial === serial;
  });
  return first < 0 ? undefined : journal.slice(first);
}

// The stored form. The zone version names the content that the last step leads to, and the SHA-256 covers all that follows.
//   sha256:32  versionLength:u8  zone version  (stepLength:u32  step)*

export function encodeJournal(journal: Journal, version: string): Buffer {
  const body = new ByteWriter().u8(version.length).byteString(version);
  for (const step of journal) body.u32(step.length).bytes(step);
  return Buffer.concat([checksumOf(body.view()), body.view()]);
}

/** Empty when the stored journal is damaged or leads to other content. That only costs a full transfer. */
export function decodeJournal(stored: Uint8Array, version: string): Journal {
  const body = stored.subarray(CHECKSUM_BYTES);
  if (!bytesEqual(checksumOf(body), stored.subarray(0, CHECKSUM_BYTES))) return [];
  if (toByteString(body, 1, 1 + body[0]) !== version) return [];
  const steps: Uint8Array[] = [];
  for (let at = 1 + body[0]; at < body.length; at += 4 + readU32(body, at)) {
    steps.push(body.subarray(at + 4, at + 4 + readU32(body, at)));
  }
  return steps;
}

function checksumOf(body: Uint8Array): Buffer {
  return createHash("sha256").update(body).digest();
}
