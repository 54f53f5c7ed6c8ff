import { type Problems, UserError } from "../../common/problems.js";
import { ECDSAP256SHA256 } from "../../dnssec/key-algorithms.js";
import { isEntryPoint } from "../../dnssec/key-commands.js";
import { NSEC3_PARAMETERS } from "../../dnssec/nsec3-chain.js";
import {
  algorithmOfZone,
  endOfLife,
  isRolling,
  liveKeys,
  rolesOf,
  startAlgorithmRollover,
  startRollover,
  takeDueSteps,
  usageOf,
} from "../../dnssec/rollover.js";
import { createZoneKey, openZoneKey, publicKeyOf, type ZoneKey } from "../../dnssec/zone-key.js";
import type { ZoneRecord } from "../../keys/key-index.js";
import type { KeyStore } from "../../keys/key-store.js";
import { bytesEqual } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { formatHost, MAX_NAME_BYTES } from "../../wire/name.js";
import { decodeDnskey } from "../../wire/rdata/values.js";
import type { ZoneBuilder } from "../../zone/builder.js";
import type { ZoneVersion } from "../history/zone-version.js";
import type { WorkingZone } from "../zone-set.js";

export const KEY_TTL = 3600;
const SIGNER_OUTPUT = [Type.RRSIG, Type.NSEC, Type.NSEC3, Type.NSEC3PARAM];
const NSEC3_LABEL_BYTES = 33;

/** Removes what an earlier signer left in the zone. */
export function dropSignerOutput(builder: ZoneBuilder): void {
  for (const type of SIGNER_OUTPUT) for (const written of builder.ofType(type)) builder.remove(written);
}

/** Finds, makes or rolls the zone's keys, and puts them in it. */
export function installZoneKeys(
  zone: WorkingZone,
  last: ZoneVersion | undefined,
  store: KeyStore,
  problems: Problems,
): ZoneKey[] {
  const { builder, origin } = zone;
  const owner = formatHost(origin);
  for (const id of last?.signing?.keys ?? []) {
    store.requireIndex({ purpose: "zone", owner, id });
  }
  const record = advance(zone, store.zones.get(owner) ?? firstKey(zone, store, problems), last, store, problems);
  store.setZone(owner, record);
  const keys = liveKeys(record).map((key) => openZoneKey(store, owner, key, usageOf(record, key)));
  vetWrittenKeys(zone, record, problems);
  const add = (type: number, rdata: Uint8Array): void =>
    zone.generate({ name: origin, type, ttl: KEY_TTL, rdata }, builder.position);
  for (const { isPublished, dnskey } of keys) if (isPublished) add(Type.DNSKEY, dnskey);
  if (!zone.dnssec?.nsec3) return keys;
  if (origin.length + NSEC3_LABEL_BYTES > MAX_NAME_BYTES) {
    throw new UserError(`${owner} is too long a name for NSEC3 (RFC 5155 §10.1)`, "remove `nsec3`");
  }
  add(Type.NSEC3PARAM, NSEC3_PARAMETERS);
  return keys;
}

function firstKey({ builder, origin, dnssec }: WorkingZone, store: KeyStore, problems: Problems): ZoneRecord {
  const owner = formatHost(origin);
  const written = builder.find(origin, Type.DNSKEY).find(({ rdata }) => isEntryPoint({ dnskey: rdata }));
  if (written) {
    const cause = `${owner} gets a new key, and is bogus if its parent's DS names only this one`;
    problems.warning(written.position, cause, `to keep the DS, run \`zonecast keys import ${owner} FILE...\``);
  }
  return { keys: [createZoneKey(store, owner, "csk", dnssec?.algorithm ?? ECDSAP256SHA256)], rollovers: [] };
}

/** Takes the steps that are due, and starts the rollovers that the configuration calls for. */
function advance(
  zone: WorkingZone,
  stored: ZoneRecord,
  last: ZoneVersion | undefined,
  store: KeyStore,
  problems: Problems,
): ZoneRecord {
  const owner = formatHost(zone.origin);
  const { algorithm = algorithmOfZone(stored), "key-lifetime": keyLifetime } = zone.dnssec ?? {};
  // A wait that ran while the zone was unsigned proves nothing.
  const wasSigned = last?.signing !== undefined;
  let record: ZoneRecord = { ...(wasSigned ? takeDueSteps(stored, store.now) : stored), keyLifetime };
  if (algorithm === algorithmOfZone(record)) {
    for (const role of rolesOf(record)) {
      if (endOfLife(record, role) <= store.now) record = startRollover(store, owner, record, role);
    }
    return record;
  }
  if (!isRolling(record)) return startAlgorithmRollover(store, owner, record, algorithm);
  const cause = `${owner} changes to algorithm ${algorithm} only after the rollover that is under way`;
  problems.warning(zone.builder.position, cause, "see its next step with `zonecast keys list`");
  return record;
}

/** A DNSKEY of another signer stays, as a move between operators needs (RFC 6781 §4.3.5). Ours follow their rollover. */
function vetWrittenKeys({ builder, origin }: WorkingZone, record: ZoneRecord, problems: Problems): void {
  for (const written of builder.find(origin, Type.DNSKEY)) {
    const { algorithm } = decodeDnskey(written.rdata);
    if (record.keys.some((key) => bytesEqual(publicKeyOf(key).dnskey, written.rdata))) builder.remove(written);
    else if (algorithm !== algorithmOfZone(record)) {
      // RFC 4035 §2.2: every algorithm in the DNSKEY RRset must sign every RRset.
      const remedy = "import the zone's keys with `zonecast keys import`, or remove the record";
      problems.error(written.position, `zonecast cannot sign for this DNSKEY of algorithm ${algorithm}`, remedy);
    }
  }
}
