import type { Progress } from "../common/progress.js";
import type { SigningThreads } from "../keys/signing-threads.js";
import type { State } from "../state/state.js";
import { Type } from "../wire/codes.js";
import { lowerName, namesEqual } from "../wire/name.js";
import { type Advertisement, LOCAL } from "../zone/advertisement.js";
import { packZone } from "../zone/pack.js";
import { listenerCredentials } from "./listeners/listener-credentials.js";
import type { ZoneTexts } from "./output/export.js";
import { type Prepared, type PrepareOptions, prepare } from "./prepare.js";
import { type FinishedZone, finishZone } from "./signing/finish-zone.js";
import { nextChange, signingOf } from "./signing/key-timing.js";
import type { Snapshot } from "./snapshot.js";
import type { Sources } from "./sources/project.js";
import type { WorkingZone } from "./zone-set.js";

export interface BuildOptions extends PrepareOptions {
  /** The Snapshot in service, whose zones need not be read back from the state folder. */
  readonly current?: Snapshot;
  /** For a caller that will write the zones out. */
  readonly texts?: ZoneTexts;
  readonly threads?: SigningThreads;
}

export interface Build {
  readonly snapshot: Snapshot;
  /** Stores the keys, serials and signatures. Without it the build leaves no trace, and its new keys are throwaway. */
  commit(): Promise<void>;
}

/** The one way from sources to a Snapshot. Throws as `prepare` does. To commit, run it in `Storage.exclusively`. */
export async function build(sources: Sources, options: BuildOptions): Promise<Build> {
  return assemble(await prepare(sources, options), options);
}

/** The second half of a build: freeze and sign. */
export async function assemble(
  prepared: Prepared,
  options: Pick<BuildOptions, "now" | "current" | "progress" | "texts" | "threads">,
): Promise<Build> {
  const { settings, zoneKeys, publication, state, store, signers, problems, replication } = prepared;
  const { credentials, renewAt } = await listenerCredentials(prepared, options.now);
  store.save();
  signers.save();
  const { progress } = options;
  progress?.("putting the zones in order");
  const served = new Map(options.current?.zones.map((published) => [lowerName(published.zone.origin), published]));
  const finished = new Map<WorkingZone, FinishedZone>();
  // `local` has an SOA only if a zone file gave it one. Then it is served by unicast too.
  for (const working of prepared.zones.all.filter(({ hasSoa }) => hasSoa)) {
    const context = {
      state,
      progress,
      now: store.now,
      keys: zoneKeys.get(working) ?? [],
      current: served.get(working.origin),
      threads: options.threads,
      onSigned: options.texts?.writerFor(working.origin),
    };
    finished.set(working, await finishZone(working, context));
  }
  const zones = [...finished].map(([working, { zone, serial, version }]) => ({
    zone,
    serial,
    signing: signingOf(working, finished, prepared),
    version: version?.recordsSha256,
  }));
  const { web, summaries } = publication;
  const advertisement = advertisementOf(prepared);
  const refreshAt = zones.reduce(
    (first, { signing }) => (signing ? Math.min(first, 1000 * nextChange(signing, store.now)) : first),
    Math.min(publication.refreshAt, renewAt),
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
    commit: committing(state, progress),
  };
}

/** Made apart from `assemble`, so that it keeps nothing else of the build alive. */
function committing(state: State, progress: Progress | undefined): Build["commit"] {
  return () => {
    progress?.("updating the state folder");
    return state.commit();
  };
}

function advertisementOf({ zones, publication }: Prepared): Advertisement {
  // RFC 6762 §12: mDNS has no zones, so it has no use for the apex's SOA, NS and keys.
  const zoneTypes: number[] = [Type.SOA, Type.NS, Type.DNSKEY];
  const records = [...packZone(zones.local.builder).records()].filter(
    ({ name, type }) => !(namesEqual(name, LOCAL) && zoneTypes.includes(type)),
  );
  return { records, interfaceHosts: publication.interfaceHosts };
}
