// What the state folder remembers of a zone that zonecast signs or adds to.
import { createHash } from "node:crypto";
import { safeFileName } from "../../common/file-name.js";
import type { State } from "../../state/state.js";
import { ByteWriter, readU16, readU32, writeU32 } from "../../wire/bytes.js";
import { formatHost, type Name, nameAt } from "../../wire/name.js";
import type { ResourceRecord } from "../../wire/record.js";
import { ZonePacker } from "../../zone/pack.js";
import { NONE, type Zone } from "../../zone/zone.js";

/** The zone as last published. Times are seconds since 1970. */
export interface ZoneVersion {
  readonly serial: number;
  /** Of the zone before it got its serial and signatures. While it stays the same, so does the zone version. */
  readonly sourceSha256: string;
  /** Of the records file. */
  readonly recordsSha256: string;
  readonly signing?: VersionSigning;
  /** When a zone that zonecast had signed was first published without signatures. */
  readonly unsignedAt?: number;
}

export interface VersionSigning {
  /** The ids of the keys in use. */
  readonly keys: readonly string[];
  readonly signedAt: number;
  readonly renewAt: number;
  readonly expiresAt: number;
  readonly longestTtl: number;
  /** A longer TTL of earlier zone versions, and when no cache can still be counting it down. */
  readonly earlierTtl?: { readonly ttl: number; readonly until: number };
}

/** A zone's origin as a file name. The root is `root`, so the top-level domain of that name gets an escape. */
export function zoneFileName(origin: Name): string {
  return safeFileName(formatHost(origin).toLowerCase()).replace(/^root$/, "%72oot") || "root";
}

function pathOf(origin: Name, ending: "json" | "records"): string {
  return `zones/${zoneFileName(origin)}.${ending}`;
}

export function contentDigest(content: Uint8Array): string {
  return createHash("sha256").update(content).digest("base64");
}

export function readVersion(state: State, origin: Name): ZoneVersion | undefined {
  return state.readJson(pathOf(origin, "json"), isSoundVersion);
}

function isSoundVersion({ serial, signing }: ZoneVersion): boolean {
  const numbers = signing ? [signing.signedAt, signing.renewAt, signing.expiresAt, signing.longestTtl] : [];
  return [serial, ...numbers].every(Number.isFinite) && (!signing || Array.isArray(signing.keys));
}

/** Undefined when the records are lost or damaged. They only save signing again. */
export function readVersionRecords(state: State, origin: Name, version: ZoneVersion): Zone | undefined {
  const stored = state.read(pathOf(origin, "records"));
  return stored && contentDigest(stored) === version.recordsSha256 ? decodeRecords(origin, stored) : undefined;
}

export function writeVersion(state: State, zone: Zone, facts: Omit<ZoneVersion, "recordsSha256">): ZoneVersion {
  const records = encodeRecords(zone);
  const version = { ...facts, recordsSha256: contentDigest(records) };
  state.write(pathOf(zone.origin, "records"), records);
  state.writeJson(pathOf(zone.origin, "json"), version);
  return version;
}

// The stored form is kept apart from the one in memory, which is free to change. In canonical order of names:
//   name  count:u32  (type:u16  ttl:u32  length:u16  rdata)*

function encodeRecords(zone: Zone): Buffer {
  const { data } = zone;
  const out = new ByteWriter(data.length);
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
  }
  return out.view();
}

function decodeRecords(origin: Name, stored: Buffer): Zone {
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
