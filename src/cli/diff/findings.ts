// Finds what each zone of the sources is to be compared with, and compares them.

import { StoredZone } from "../../build/history/stored-zone.js";
import { compareZones } from "../../build/output/compare.js";
import type { UnstoredKeys } from "../../build/output/unstored-keys.js";
import { type Prepared, type PrepareOptions, prepare } from "../../build/prepare.js";
import { lowerTargets } from "../../build/signing/target-case.js";
import type { Sources } from "../../build/sources/project.js";
import type { WorkingZone, ZoneSet } from "../../build/zone-set.js";
import type { LiveServer } from "../../client/transfer.js";
import { UserError } from "../../common/problems.js";
import type { State } from "../../state/state.js";
import type { Name } from "../../wire/name.js";
import { hostText } from "../../wire/name.js";
import { packZone } from "../../zone/pack.js";
import { readLiveZone } from "./live-zone.js";
import type { Finding } from "./report.js";

export interface ExpandedSources {
  readonly prepared: Prepared;
  /** By lower-cased origin. */
  readonly zones: ReadonlyMap<Name, WorkingZone>;
}

/** A bare zone file is taken as `serve` publishes it, unless it has been through `sign`. */
export async function expand(sources: Sources, options: PrepareOptions): Promise<ExpandedSources> {
  const served = await prepare(sources, options);
  const { storedZones } = served;
  const zones = new Map(served.zones.all.map((zone) => [zone.origin, zone]));
  const signed = served.zones.all.filter(
    (zone) => zone.isBare && !zone.hasGeneratedRecords && !zone.isSignedElsewhere && storedZones(zone.origin).version,
  );
  if (signed.length === 0) return { prepared: served, zones };
  const origins = new Set(signed.map(({ origin }) => origin));
  const signedIn = ({ all }: ZoneSet): WorkingZone[] => all.filter(({ origin }) => origins.has(origin));
  const amend = (loaded: ZoneSet): void => {
    for (const zone of signedIn(loaded)) if (storedZones(zone.origin).version?.signing) zone.dnssec = {};
  };
  const prepared = await prepare(sources, { ...options, bareZones: "sign-agents", amend });
  for (const zone of prepared.zones.all) if (origins.has(zone.origin) || zone.dnssec) zones.set(zone.origin, zone);
  return { prepared, zones };
}

export function againstStoredVersion(zone: WorkingZone, state: State, unstored: UnstoredKeys): Finding {
  const { origin, hasGeneratedRecords } = zone;
  const mayHaveVersion = hasGeneratedRecords || !(zone.isBare || zone.isSignedElsewhere);
  const stored = mayHaveVersion ? new StoredZone(state, origin) : undefined;
  const version = stored?.version;
  if (!version && !hasGeneratedRecords) {
    const note = "It is published as written, so zonecast keeps no earlier copy. Compare it with --server.";
    return { basis: "as-written", note };
  }
  const published = stored?.zone;
  if (version && !published) {
    const cause = `the state folder's copy of ${hostText(origin)} is missing or damaged`;
    throw new UserError(cause, "compare with --server; the next `serve` or `sign` stores a new copy");
  }
  const comparison = compareZones(published, packZone(zone.builder), { unstored, isLive: false });
  if (published) return { basis: "edition", comparison };
  const note = "The state folder has no copy from an earlier `serve` or `sign`, so every record is listed.";
  return { basis: "unpublished", comparison, note };
}

export async function againstServer(
  { builder }: WorkingZone,
  live: LiveServer,
  unstored: UnstoredKeys,
): Promise<Finding> {
  lowerTargets(builder);
  const wanted = packZone(builder);
  const found = await readLiveZone(wanted, live);
  const comparison = compareZones(found?.zone, wanted, { unstored, isLive: true });
  if (!found) return { basis: "unpublished", comparison, note: "The server does not answer for it." };
  if (found.refusal === undefined) return { basis: "transfer", comparison };
  const note = `The server gave no transfer (${found.refusal}), so removed names and types could not be seen.`;
  return { basis: "queries", comparison, note };
}
