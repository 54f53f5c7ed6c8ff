import type { Progress } from "../../common/progress.js";
import { type SigningOptions, signZone } from "../../dnssec/sign-zone.js";
import { BACKDATING } from "../../dnssec/signature-timing.js";
import type { ZoneKey } from "../../dnssec/zone-key.js";
import type { State } from "../../state/state.js";
import { readU32, writeU32 } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { formatName } from "../../wire/name.js";
import { decodeSoa } from "../../wire/rdata/values.js";
import { packZone } from "../../zone/pack.js";
import type { Zone } from "../../zone/zone.js";
import type { PublishedZone } from "../snapshot.js";
import type { WorkingZone } from "../zone-set.js";
import {
  contentDigest,
  readVersion,
  readVersionRecords,
  type VersionSigning,
  writeVersion,
  type ZoneVersion,
} from "./zone-history.js";

export interface FinishingContext extends Pick<SigningOptions, "onSigned" | "threads"> {
  readonly state: State;
  /** Seconds since 1970. */
  readonly now: number;
  /** Empty for a zone that zonecast does not sign. */
  readonly keys: readonly ZoneKey[];
  /** The zone as it is being served, to save reading it back. */
  readonly current?: PublishedZone;
  readonly progress?: Progress;
}

export interface FinishedZone {
  readonly zone: Zone;
  readonly serial: number;
  /** Absent for a zone that is published as written. */
  readonly version?: ZoneVersion;
}

/** The serial is the first of the five numbers that end an SOA. */
const SERIAL_FROM_END = 20;
/** What caches are taken to hold from the signer that keys were imported from. */
const FORMER_SIGNER_TTL = 2 * 86_400;

/** Freezes a zone. One that zonecast signs or adds to gets a higher serial whenever it changes, and only then. */
export async function finishZone(working: WorkingZone, context: FinishingContext): Promise<FinishedZone> {
  const { state, now, keys, current } = context;
  const unsigned = packZone(working.builder);
  const serialField = soaOf(unsigned).subarray(-SERIAL_FROM_END);
  const written = readU32(serialField, 0);
  // A new serial would break a signature that was made elsewhere.
  const isAsWritten = working.isSignedElsewhere || (working.isBare && !working.hasGeneratedRecords);
  const last = isAsWritten ? undefined : readVersion(state, working.origin);
  // A configured zone stays in zonecast's care once it has been: going back to the file's serial would lower it.
  if (!last && !working.hasGeneratedRecords) return { zone: unsigned, serial: written };

  const usage = keys.map(({ id, signsKeys, signsZone }) => [id, signsKeys, signsZone]);
  const sourceSha256 = contentDigest(
    Buffer.from(`${contentDigest(unsigned.data.subarray(0, unsigned.buffers.length))} ${usage}`),
  );
  const previous =
    last && (current?.version === last.recordsSha256 ? current.zone : readVersionRecords(state, working.origin, last));
  // A state folder that was restored under a running server is behind the serial in service.
  const isBehind = last && current && ((current.serial - last.serial) | 0) > 0;
  if (last && previous && !isBehind && last.sourceSha256 === sourceSha256 && !needsSigning(last, now)) {
    return { zone: previous, serial: last.serial, version: last };
  }
  // With no file to hold a serial, the time keeps it rising even if the state folder is lost.
  const serial = [current?.serial, last?.serial].reduce<number>(nextSerial, working.hasGeneratedSoa ? now : written);
  writeU32(serialField, 0, serial);
  const { zone, ...facts } =
    keys.length > 0
      ? await sign(unsigned, previous, last?.signing, context)
      : { zone: unsigned, unsignedAt: last?.signing ? now : last?.unsignedAt };
  return { zone, serial, version: writeVersion(state, zone, { serial, sourceSha256, ...facts }) };
}

export function soaOf(zone: Zone): Uint8Array {
  return zone.rdatasOf(zone.findRRset(zone.apex, Type.SOA))[0];
}

/** Also when the clock has been set back so far that the signatures are not valid yet. */
function needsSigning({ signing }: ZoneVersion, now: number): boolean {
  return signing !== undefined && (now >= signing.renewAt || now < signing.signedAt - BACKDATING);
}

/** The wanted serial if it is higher than the last in the arithmetic of RFC 1982, else the next one up. */
function nextSerial(wanted: number, last: number | undefined): number {
  return last === undefined || ((wanted - last) | 0) > 0 ? wanted : (last + 1) >>> 0;
}

async function sign(
  unsigned: Zone,
  previous: Zone | undefined,
  last: VersionSigning | undefined,
  { keys, now, progress, onSigned, threads }: FinishingContext,
): Promise<{ zone: Zone; signing: VersionSigning }> {
  const onProgress = (share: number): void => progress?.(`signing ${formatName(unsigned.origin)}`, share);
  const { zone, ...times } = await signZone(unsigned, { keys, now, previous, onProgress, onSigned, threads });
  const isMovingIn = keys.some(({ id, isImported }) => isImported && !last?.keys.includes(id));
  const ttlBefore = Math.max(last?.longestTtl ?? 0, isMovingIn ? FORMER_SIGNER_TTL : 0);
  let earlierTtl = last?.earlierTtl && now < last.earlierTtl.until ? last.earlierTtl : undefined;
  if (ttlBefore > times.longestTtl) {
    const ttl = Math.max(ttlBefore, earlierTtl?.ttl ?? 0);
    // Even if this zone version is never published, secondaries drop the one before within the expire time.
    earlierTtl = { ttl, until: now + decodeSoa(soaOf(previous ?? unsigned)).expire + ttl };
  }
  return { zone, signing: { keys: keys.map(({ id }) => id), signedAt: now, ...times, earlierTtl } };
}
