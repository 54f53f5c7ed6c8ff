import type { Credentials } from "../keys/certificates.js";
import { Type } from "../wire/codes.js";
import { namesEqual } from "../wire/name.js";
import { type Advertisement, LOCAL } from "../zone/advertisement.js";
import { packZone } from "../zone/pack.js";
import { finishZone } from "./finish-zone.js";
import { selfSignedCredentials } from "./listener-credentials.js";
import { needsCertificate } from "./listener-kinds.js";
import { type Prepared, type PrepareOptions, prepare } from "./prepare.js";
import type { Sources } from "./project.js";
import type { PublishedZone, Snapshot } from "./snapshot.js";

export interface BuildOptions extends PrepareOptions {
  /** The Snapshot in service, whose zones need not be read back from the state folder. */
  readonly current?: Snapshot;
}

export interface Build {
  readonly snapshot: Snapshot;
  /** Stores the keys, serials and signatures. Without it the build leaves no trace, and its new keys are throwaway. */
  commit(): Promise<void>;
}

/** The one way from sources to a Snapshot. Throws as `prepare` does. */
export async function build(sources: Sources, options: BuildOptions): Promise<Build> {
  const prepared = await prepare(sources, options);
  const { settings, zoneKeys, publication, state, store, signers, problems, replication } = prepared;
  const credentials = await listenerCredentials(prepared, options.now);
  // Keys reach the disk before anything that was signed with them.
  store.save();
  signers.save();
  const zones: PublishedZone[] = [];
  // `local` has an SOA only if a zone file gave it one. Then it is served by unicast too.
  for (const working of prepared.zones.all.filter(({ hasSoa }) => hasSoa)) {
    const current = options.current?.zones.find(({ zone }) => namesEqual(zone.origin, working.origin));
    const now = Math.floor(options.now / 1000);
    zones.push(await finishZone(working, { state, now, keys: zoneKeys.get(working) ?? [], current }));
  }
  const { web, summaries } = publication;
  const advertisement = advertisementOf(prepared);
  const refreshAt = zones.reduce(
    (first, { signing }) => Math.min(first, 1000 * (signing?.renewAt ?? first)),
    publication.refreshAt,
  );
  return {
    snapshot: {
      settings,
      zones,
      advertisement,
      web,
      credentials,
      replication,
      summaries,
      refreshAt,
      warnings: problems.all,
    },
    commit: state.commit.bind(state),
  };
}

function advertisementOf({ zones, publication }: Prepared): Advertisement {
  // RFC 6762 §12: mDNS has no zones, so it has no use for the apex's SOA, NS and keys.
  const zoneTypes: number[] = [Type.SOA, Type.NS, Type.DNSKEY];
  const records = [...packZone(zones.local.draft).records()].filter(
    ({ name, type }) => !(namesEqual(name, LOCAL) && zoneTypes.includes(type)),
  );
  return { records, interfaceHosts: publication.interfaceHosts };
}

async function listenerCredentials(prepared: Prepared, now: number): Promise<Credentials[]> {
  const { settings, configuredCredentials, publication, state, store } = prepared;
  if (!needsCertificate(settings)) return [];
  const defaults =
    configuredCredentials.length > 0
      ? configuredCredentials
      : [await selfSignedCredentials([...publication.web.keys()], { state, store, now })];
  return [...defaults, ...publication.credentials];
}
