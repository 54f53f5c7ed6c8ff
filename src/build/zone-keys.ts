import { Fault, type Problems } from "../common/problems.js";
import { combinedSigningKey, DNSSEC_ALGORITHMS, type ZoneKey } from "../dnssec/zone-key.js";
import type { KeyStore } from "../keys/key-store.js";
import { Type } from "../wire/codes.js";
import { formatHost } from "../wire/name.js";
import { decodeDnskey } from "../wire/rdata/values.js";
import type { WorkingZone } from "./zone-set.js";

const FIRST_KEY_ID = "1";
const DNSKEY_TTL = 3600;
const SIGNER_OUTPUT = [Type.RRSIG, Type.NSEC, Type.NSEC3, Type.NSEC3PARAM];

/** Finds or makes the zone's keys, and puts them in the place of whatever an earlier signer left in it. */
export function installZoneKeys(zone: WorkingZone, store: KeyStore, problems: Problems): ZoneKey[] {
  const { draft, origin } = zone;
  const owner = formatHost(origin);
  const wanted = zone.dnssec?.algorithm;
  const entry = store.list("zone", owner).at(-1) ?? store.create("zone", owner, FIRST_KEY_ID, wanted ?? "ES256");
  const key = combinedSigningKey(store.open(entry)());
  if (wanted && wanted !== entry.algorithm) {
    const cause = `${owner} is signed with algorithm ${key.algorithm}, and a new key would not match its parent's DS`;
    throw new Fault(
      cause,
      `keep algorithm ${DNSSEC_ALGORITHMS[entry.algorithm]}, or start again with another --state folder`,
    );
  }
  for (const type of SIGNER_OUTPUT) for (const record of draft.ofType(type)) draft.remove(record);
  for (const { rdata, position } of draft.find(origin, Type.DNSKEY)) {
    const { algorithm } = decodeDnskey(rdata);
    if (algorithm === key.algorithm) continue;
    // RFC 4035 §2.2: every algorithm in the DNSKEY set must sign every set.
    problems.error(position, `zonecast cannot sign for this DNSKEY of algorithm ${algorithm}`, "remove the record");
  }
  zone.generate({ name: origin, type: Type.DNSKEY, ttl: DNSKEY_TTL, rdata: key.dnskey }, draft.position);
  return [key];
}
