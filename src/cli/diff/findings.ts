// Finds what each zone of the sources is to be compared with, and compares them.

import { StoredZone } from "../../build/history/stored-zone.js";
import { compareZones } from "../../build/output/compare.js";
import type { UnstoredKeys } from "../../build/output/unstored-keys.js";
import { lowerTargets } from "../../build/signing/target-case.js";
import type { WorkingZone } from "../../build/zone-set.js";
import type { LiveServer } from "../../client/transfer.js";
import { UserError } from "../../common/problems.js";
import type { State } from "../../state/state.js";
import { hostText } from "../../wire/name.js";
import { packZone } from "../../zone/pack.js";
import { readLiveZone } from "./live-zone.js";
import type { Finding } from "./report.js";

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
