// A test's changes to the records. Every build plays them again over the sources, which stay as they are.

import { refusal } from "../api/input.js";
import type { WorkingZone, ZoneSet } from "../build/zone-set.js";
import { bytesEqual } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { formatName, type Name, namesEqual } from "../wire/name.js";
import { canonicalRdata } from "../wire/rdata/codec.js";
import type { ResourceRecord } from "../wire/record.js";
import type { SourceRecord } from "../zone/builder.js";

export const DEFAULT_TTL = 60;

interface Removal {
  readonly name: Name;
  readonly type?: number;
  readonly rdata?: Uint8Array;
}

export interface Edit {
  readonly removals: readonly Removal[];
  readonly additions: readonly ResourceRecord[];
}

const POSITION = { file: "records" };
/** As in RFC 2136 §3.4.2.3, clearing a zone's own name leaves the zone standing. */
const ZONE_STRUCTURE: readonly number[] = [Type.SOA, Type.NS, Type.DNSKEY, Type.NSEC3PARAM];

/** Before anything is generated, so that digests and signatures follow. Throws an InputError. */
export function applyEdits(zones: ZoneSet, edits: readonly Edit[]): void {
  for (const { removals, additions } of edits) {
    for (const unwanted of removals) remove(zoneToEdit(zones, unwanted.name), unwanted, () => true);
    for (const { name, type, ttl, rdata } of additions) {
      zoneToEdit(zones, name).addUpdated({ name, type, ttl, rdatas: [rdata] }, POSITION);
    }
  }
}

/** After that, so that a generated record can be removed or replaced like any other. */
export function removeGenerated(zones: ZoneSet, edits: readonly Edit[]): void {
  for (const unwanted of edits.flatMap(({ removals }) => removals)) {
    const zone = zoneToEdit(zones, unwanted.name);
    remove(zone, unwanted, (record) => zone.isGenerated(record) && record.type !== Type.SOA);
  }
}

function zoneToEdit(zones: ZoneSet, name: Name): WorkingZone {
  const zone = zones.containing(name);
  if (!zone) {
    const remedy = "write the name in full, or start the fixture with its zone";
    throw refusal(POSITION.file, `no zone contains ${formatName(name)}`, remedy);
  }
  zone.hasManagedSerial = true;
  return zone;
}

function remove(zone: WorkingZone, { name, type, rdata }: Removal, may: (record: SourceRecord) => boolean): void {
  const spared = type === undefined && namesEqual(name, zone.origin) ? ZONE_STRUCTURE : [];
  for (const record of zone.builder.find(name, type)) {
    const isMeant = !rdata || bytesEqual(canonicalRdata(record.type, rdata), canonicalRdata(record.type, record.rdata));
    if (isMeant && !spared.includes(record.type) && may(record)) zone.builder.remove(record);
  }
}
