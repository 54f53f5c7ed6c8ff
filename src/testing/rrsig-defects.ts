// Signatures that a validator must refuse.

import { signedData } from "../dnssec/canonical.js";
import type { ZoneKey } from "../dnssec/zone-key.js";
import { altered } from "../profiles/defects.js";
import { Type } from "../wire/codes.js";
import type { Name } from "../wire/name.js";
import { decodeRrsig, encodeRrsig } from "../wire/rdata/values.js";
import type { ResourceRecord } from "../wire/record.js";
import { ZoneBuilder } from "../zone/builder.js";
import { packZone } from "../zone/pack.js";
import type { Zone } from "../zone/zone.js";
import type { Spoiler, Stage } from "./spoiler.js";

/** The RDATA to publish in the signature's place, if any. */
type Change = (signature: ResourceRecord, zone: Zone, stage: Stage) => Promise<Uint8Array | undefined>;

/** Validators forgive a skewed clock: Unbound by up to a day. */
const EXPIRED_FOR = 7 * 86_400;

export const RRSIG_DEFECTS = {
  "expired-rrsig": expired,
  "bogus-rrsig": async ({ rdata }) => {
    const rrsig = decodeRrsig(rdata);
    return encodeRrsig({ ...rrsig, signature: altered(rrsig.signature) });
  },
  "missing-rrsig": async () => undefined,
} satisfies Record<string, Change>;

/** Signed again, so that nothing is wrong but the dates. A zone that was signed elsewhere has no key for that. */
async function expired({ name, rdata }: ResourceRecord, zone: Zone, { prepared, now }: Stage): Promise<Uint8Array> {
  const expiration = (Math.floor(now / 1000) - EXPIRED_FOR) >>> 0;
  const rrsig = { ...decodeRrsig(rdata), expiration, inception: (expiration - EXPIRED_FOR) >>> 0 };
  const working = prepared.zones.containing(zone.origin);
  const keys: readonly ZoneKey[] = (working && prepared.zoneKeys.get(working)) ?? [];
  const key = keys.find(({ tag, algorithm }) => tag === rrsig.keyTag && algorithm === rrsig.algorithm);
  const signature = await key?.sign(signedData(rrsig, name, zone.find(name, rrsig.typeCovered)?.rdatas ?? []));
  return encodeRrsig({ ...rrsig, signature: signature ?? rrsig.signature });
}

export function rrsigSpoiler(change: Change, fitsName: (name: Name) => boolean, covered: number | undefined): Spoiler {
  const isMeant = ({ name, type, rdata }: ResourceRecord): boolean =>
    type === Type.RRSIG && fitsName(name) && (covered === undefined || decodeRrsig(rdata).typeCovered === covered);

  async function spoilZone(zone: Zone, stage: Stage): Promise<Zone> {
    const records = [...zone.records()];
    if (!records.some(isMeant)) return zone;
    stage.struck();
    const builder = new ZoneBuilder(zone.origin, { file: "defect" });
    for (const record of records) {
      const rdata = isMeant(record) ? await change(record, zone, stage) : record.rdata;
      if (rdata) builder.add({ ...record, rdata });
    }
    return packZone(builder);
  }

  return {
    target: "RRSIG record",
    async snapshot(snapshot, stage) {
      const zones = snapshot.zones.map(async (each) => ({ ...each, zone: await spoilZone(each.zone, stage) }));
      return { ...snapshot, zones: await Promise.all(zones) };
    },
  };
}
