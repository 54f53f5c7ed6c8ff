// The first half of a build: read, expand and check. It finds every problem, and publishes nothing.

import { hostname } from "node:os";
import { NO_REPLICATION, type Replication, type ZoneUpdate } from "../authority/policy.js";
import type { Files } from "../common/files.js";
import type { Problem } from "../common/problems.js";
import { InputError, Problems } from "../common/problems.js";
import type { Progress } from "../common/progress.js";
import { type Settings, type SettingsOverrides, withOverrides } from "../config/settings.js";
import type { ZoneKey } from "../dnssec/zone-key.js";
import type { Credentials } from "../keys/credentials.js";
import type { KeyMemory } from "../keys/key-memory.js";
import { KeyStore } from "../keys/key-store.js";
import type { KeyMaker } from "../keys/signatures.js";
import { Signers } from "../keys/signers.js";
import { PROFILES } from "../profiles/list.js";
import { State } from "../state/state.js";
import type { Storage } from "../state/storage.js";
import { Type } from "../wire/codes.js";
import { childName, formatHost, type Name } from "../wire/name.js";
import { LOCAL, machineName } from "../zone/advertisement.js";
import { checkZone } from "../zone/check.js";
import { type InspectionContext, inspectorFor } from "./inspector.js";
import { readTlsDeclarations } from "./listeners/tls-declarations.js";
import { Publication } from "./publication.js";
import type { OverlayContext } from "./replication/overlay.js";
import { type Admit, despiteConflicts } from "./replication/overlay-conflicts.js";
import { settleDelegations } from "./signing/delegations.js";
import { lowerTargets } from "./signing/target-case.js";
import { installZoneKeys } from "./signing/zone-keys.js";
import type { InputFiles } from "./sources/inputs.js";
import { loadZones } from "./sources/load-zones.js";
import {
  type ConfigCache,
  type ProfileDeclaration,
  type Project,
  readProject,
  type Sources,
} from "./sources/project.js";
import type { WorkingZone, ZoneSet } from "./zone-set.js";

/** What a running server adds to its sources. */
export interface Adjustments {
  /** The lower-cased names of service instances to leave out. */
  readonly withdrawn?: ReadonlySet<Name>;
  /** A dynamic update to apply and store. */
  readonly update?: ZoneUpdate;
}

export interface PrepareOptions extends Adjustments {
  readonly files: InputFiles;
  readonly storage: Storage;
  /** Milliseconds since 1970. */
  readonly now: number;
  /**
   * What to do with a zone file that no configuration speaks of. `publish` takes it as written, and warns of broken
   * profile rules; `check` makes those errors. `sign-agents` also signs the agents in it, and `sign` adds DNSSEC too.
   */
  readonly bareZones: "publish" | "check" | "sign-agents" | "sign";
  readonly overrides?: SettingsOverrides;
  readonly makeKey?: KeyMaker;
  /** Changes each declaration before it is published. */
  readonly amendDeclaration?: (declaration: ProfileDeclaration) => ProfileDeclaration;
  /** Changes the zones as they were read, before anything is generated. */
  readonly amend?: (zones: ZoneSet) => void;
  readonly configCache?: ConfigCache;
  readonly keyMemory?: KeyMemory;
  readonly progress?: Progress;
}

export interface Prepared {
  readonly settings: Settings;
  readonly zones: ZoneSet;
  readonly zoneKeys: ReadonlyMap<WorkingZone, readonly ZoneKey[]>;
  readonly publication: Publication;
  readonly configuredCredentials: readonly Credentials[];
  readonly state: State;
  readonly store: KeyStore;
  readonly signers: Signers;
  readonly problems: Problems;
  readonly replication: Replication;
}

/** Throws an InputError with every problem found, or a UserError when the state folder cannot be used. */
export function prepare(sources: Sources, options: PrepareOptions): Promise<Prepared> {
  return despiteConflicts(options.update, (update, admit) => prepareOnce(sources, { ...options, update }, admit));
}

/** Every error and warning. */
export function findProblems(sources: Sources, options: PrepareOptions): Promise<readonly Problem[]> {
  return prepare(sources, options).then(
    ({ problems }) => problems.all,
    (thrown) => (thrown instanceof InputError ? thrown.problems : Promise.reject(thrown)),
  );
}

async function prepareOnce(sources: Sources, options: PrepareOptions, admit: Admit): Promise<Prepared> {
  const { files, storage, now, bareZones, overrides = {}, withdrawn = new Set(), update, progress } = options;
  const problems = new Problems();
  progress?.("reading the configuration");
  const project = await readProject(sources, files, problems, options.configCache);
  const configErrors = problems.errorCount;
  const settings = withOverrides(project.settings, overrides);
  const zones = loadZones(project, files, problems, progress);
  // With a whole configuration or zone missing, whatever referred to it would be reported as well.
  if (configErrors > 0 || zones.declaredCount < project.zones.length + project.bareZones.length)
    problems.throwIfErrors();

  options.amend?.(zones);

  const state = new State(storage);
  const store = new KeyStore(state, now, options.makeKey, options.keyMemory);
  const signers = new Signers(state, store);
  const publication = new Publication({
    zones,
    signers,
    problems,
    state,
    settings,
    now,
    localHost: machineName(hostname()) ?? childName(LOCAL, "zonecast"),
    withdrawn,
    progress,
  });
  await publication.publish(project.declarations.map((each) => options.amendDeclaration?.(each) ?? each));
  const inspection = { zones, problems, settings, interfaceHosts: new Set(publication.interfaceHosts) };
  const signable = zones.all.filter((zone) => zone.isBare && zone !== zones.local && !zone.isSignedElsewhere);
  for (const zone of bareZones === "sign" || bareZones === "sign-agents" ? signable : []) {
    if (bareZones === "sign") zone.dnssec = {};
    await publication.publish(adoptedDeclarations(zone, inspection, files));
  }
  const replication = await replicate(project, zones, { state, problems, update, admit });

  const zoneKeys = new Map<WorkingZone, readonly ZoneKey[]>();
  progress?.("checking the records");
  for (const zone of zones.all) {
    if (zone.dnssec)
      problems.attempt(zone.builder.position, () => zoneKeys.set(zone, installZoneKeys(zone, store, problems)));
    if (zone.dnssec) lowerTargets(zone.builder);
    dropStaleDigests(zone, problems);
    checkZone(zone.builder, problems);
    const inspector = inspectorFor(zone, inspection, zone.isBare && bareZones === "publish" ? "warning" : "error");
    for (const profile of PROFILES) profile.check(inspector);
  }
  const configuredCredentials = await readTlsDeclarations(project.tls, problems);
  problems.throwIfErrors();
  settleDelegations({ zones, zoneKeys, store, problems });
  return {
    settings,
    zones,
    zoneKeys,
    publication,
    configuredCredentials,
    state,
    store,
    signers,
    problems,
    replication,
  };
}

/** Reads who may copy or change each zone, and applies the updates. Bare zone files need none of that code. */
async function replicate(project: Project, zones: ZoneSet, context: OverlayContext): Promise<Replication> {
  if (project.zones.length + project.tsig.length === 0 && !project.catalog) return NO_REPLICATION;
  const { applyOverlay } = await import("./replication/overlay.js");
  const { readReplication } = await import("./replication/zone-policies.js");
  for (const zone of zones.all) if (zone.rules) applyOverlay(zone, context);
  return readReplication(project, zones, context.problems);
}

/** Declarations for what the zone file has by hand and a profile can sign. */
function adoptedDeclarations(zone: WorkingZone, context: InspectionContext, files: Files): ProfileDeclaration[] {
  const inspector = inspectorFor(zone, context, "error");
  return PROFILES.flatMap(({ key, adopt }) =>
    (adopt?.(inspector) ?? []).map(({ declaration, position }) => ({
      key,
      value: declaration,
      files,
      locate: () => position,
    })),
  );
}

/** A ZONEMD record covers the zone as its file has it (RFC 8976 §3), so it would fail once anything is added. */
function dropStaleDigests(zone: WorkingZone, problems: Problems): void {
  for (const record of zone.hasGeneratedRecords ? zone.builder.find(zone.origin, Type.ZONEMD) : []) {
    problems.warning(
      record.position,
      `ZONEMD is left out, since zonecast changes ${formatHost(zone.origin)}`,
      "remove the record",
    );
    zone.builder.remove(record);
  }
}
