import type { State } from "../common/state.js";
import { dsRdata } from "../dnssec/canonical.js";
import { signZone } from "../dnssec/sign-zone.js";
import type { ZoneKey } from "../dnssec/zone-key.js";
import { readU32, writeU32 } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { packZone } from "../zone/pack.js";
import type { Zone } from "../zone/zone.js";
import type { PublishedZone } from "./snapshot.js";
import { contentDigest, readEdition, readEditionRecords, writeEdition, type ZoneEdition } from "./zone-history.js";
import type { WorkingZone } from "./zone-set.js";

export interface FinishingContext {
  readonly state: State;
  /** Seconds since 1970. */
  readonly now: number;
  /** Empty for a zone that zonecast does not sign. */
  readonly keys: readonly ZoneKey[];
  /** The zone as it is being served, to save reading it back. */
  readonly current?: PublishedZone;
}

const DS_TTL = 3600;
/** The serial is the first of the five numbers that end an SOA. */
const SERIAL_FROM_END = 20;

/** Freezes a zone. One that zonecast signs or adds to gets a higher serial whenever it changes, and only then. */
export async function finishZone(working: WorkingZone, context: FinishingContext): Promise<PublishedZone> {
  const { state, now, keys, current } = context;
  const unsigned = packZone(working.draft);
  const serialField = serialFieldOf(unsigned);
  const written = readU32(serialField, 0);
  const last = readEdition(state, working.origin);
  // A configured zone stays in zonecast's care once it has been: going back to the file's serial would lower it.
  if ((!last || working.isBare) && !working.hasGeneratedRecords) return { zone: unsigned, serial: written };

  const sourceSha256 = contentDigest(unsigned.data);
  const previous =
    last && (current?.edition === last.recordsSha256 ? current.zone : readEditionRecords(state, working.origin, last));
  if (last && previous && last.sourceSha256 === sourceSha256 && now < (last.renewAt ?? Number.POSITIVE_INFINITY)) {
    return published(previous, last, keys);
  }
  // With no file to hold a serial, the time keeps it rising even if the state folder is lost.
  const serial = nextSerial(working.hasGeneratedSoa ? now : written, last?.serial);
  writeU32(serialField, 0, serial);
  const { zone, ...times } = keys.length > 0 ? await signZone(unsigned, { keys, now, previous }) : { zone: unsigned };
  return published(zone, writeEdition(state, zone, { serial, sourceSha256, ...times }), keys);
}

function serialFieldOf(zone: Zone): Uint8Array {
  return zone.rdatasOf(zone.findSet(zone.apex, Type.SOA))[0].subarray(-SERIAL_FROM_END);
}

/** The wanted serial if it is higher than the last in the arithmetic of RFC 1982, else the next one up. */
function nextSerial(wanted: number, last: number | undefined): number {
  return last === undefined || ((wanted - last) | 0) > 0 ? wanted : (last + 1) >>> 0;
}

function published(zone: Zone, edition: ZoneEdition, keys: readonly ZoneKey[]): PublishedZone {
  const { serial, renewAt, expiresAt, recordsSha256 } = edition;
  const ds = keys.map(({ dnskey }) => ({
    name: zone.origin,
    type: Type.DS,
    ttl: DS_TTL,
    rdata: dsRdata(zone.origin, dnskey),
  }));
  const signing = renewAt === undefined || expiresAt === undefined ? undefined : { ds, renewAt, expiresAt };
  return { zone, serial, signing, edition: recordsSha256 };
}
