import { refusal } from "../api/input.js";
import { assemble } from "../build/build.js";
import { type Adjustments, type Prepared, prepare } from "../build/prepare.js";
import { recordPublication } from "../build/signing/key-timing.js";
import type { Snapshot } from "../build/snapshot.js";
import { RecordedInputs } from "../build/sources/inputs.js";
import type { ProfileDeclaration, Sources } from "../build/sources/project.js";
import { WorkingZone, type ZoneSet } from "../build/zone-set.js";
import { needsCertificate } from "../config/listener-kinds.js";
import type { SettingsOverrides } from "../config/settings.js";
import { ED25519 } from "../dnssec/key-algorithms.js";
import type { KeyMaker } from "../keys/signatures.js";
import type { SnapshotSource } from "../server/building/builder.js";
import type { Storage } from "../state/storage.js";
import { memoryStorage } from "../state/storage.js";
import { Type } from "../wire/codes.js";
import { nameAt, parseName, ROOT } from "../wire/name.js";
import { ZoneBuilder } from "../zone/builder.js";
import type { Issued } from "./certificates.js";
import { applyEdits, type Edit, removeGenerated } from "./edits.js";
import { keyMaker } from "./keys.js";
import type { Spoiler, Stage } from "./spoiler.js";

/** All that a test has done to the sources. A change makes a new plan, which counts once it has been built. */
export interface Plan {
  readonly edits: readonly Edit[];
  readonly spoilers: readonly Spoiler[];
  readonly defaultAddresses: readonly Uint8Array[];
  /** Add an unsigned root zone if the sources have none, so that every name is in some zone. */
  readonly hasRoot: boolean;
  /** How many milliseconds the clock has been advanced. */
  readonly ahead: number;
}

export interface FixtureBuilderOptions {
  readonly sources: Sources;
  readonly overrides: SettingsOverrides;
  readonly dnssec: boolean;
  readonly seed?: string;
  /** Milliseconds since 1970, before the plan advances them. */
  now(): number;
}

/** What lasts from one build to the next, until a reset. */
interface History {
  readonly storage: Storage;
  /** The last Snapshot before it was spoiled, whose signatures the next build may keep. */
  readonly sound?: Snapshot;
}

/** RFC 6303 §3. It needs no address record, which a test would not expect in its zone. */
const NAME_SERVER = parseName("localhost");

/** Makes a fixture's Snapshots. Each file is read once, and nothing is stored outside memory. */
export class FixtureBuilder implements SnapshotSource {
  readonly stamps = new Map<string, string>();
  readonly #options: FixtureBuilderOptions;
  readonly #files = new RecordedInputs();
  readonly #makeKey: KeyMaker;
  #plan: Plan;
  #history: History = { storage: memoryStorage() };
  #proposal: { readonly plan: Plan; readonly afresh: boolean };
  #issued: Issued | undefined;

  constructor(options: FixtureBuilderOptions, plan: Plan) {
    this.#options = options;
    this.#makeKey = keyMaker(options.seed);
    this.#plan = plan;
    this.#proposal = { plan, afresh: false };
  }

  /** That of the last good build. */
  get plan(): Plan {
    return this.#plan;
  }

  get issued(): Issued | undefined {
    return this.#issued;
  }

  /** For the next `load`. `afresh` also forgets serials, rollovers and dynamic updates. */
  propose(plan: Plan, afresh: boolean): void {
    this.#proposal = { plan, afresh };
  }

  load(adjustments: Adjustments): Promise<Snapshot> {
    const { plan, afresh } = this.#proposal;
    return this.#build(plan, afresh ? { storage: memoryStorage() } : this.#history, adjustments);
  }

  refresh(adjustments: Adjustments): Promise<Snapshot> {
    return this.#build(this.#plan, this.#history, adjustments);
  }

  async #build(plan: Plan, { storage, sound }: History, adjustments: Adjustments): Promise<Snapshot> {
    const { sources, overrides } = this.#options;
    const now = this.#options.now() + plan.ahead;
    // A new defect that changes nothing would let a verifier's test pass for no reason.
    const idle = new Set(plan.spoilers.filter((spoiler) => !this.#plan.spoilers.includes(spoiler)));
    const strikesOf = (spoiler: Spoiler): Pick<Stage, "now" | "struck"> => ({
      now,
      struck: () => idle.delete(spoiler),
    });
    const options = {
      ...adjustments,
      files: this.#files,
      storage,
      now,
      overrides,
      bareZones: "publish" as const,
      makeKey: this.#makeKey,
      amend: (zones: ZoneSet): void => this.#amend(zones, plan),
      amendDeclaration: (declared: ProfileDeclaration): ProfileDeclaration =>
        plan.spoilers.reduce((each, spoiler) => spoiler.declaration?.(each, strikesOf(spoiler)) ?? each, declared),
    };
    const prepared = await this.#withCertificate(await prepare(sources, options));
    const stageOf = (spoiler: Spoiler): Stage => ({ ...strikesOf(spoiler), prepared });

    removeGenerated(prepared.zones, plan.edits);
    for (const spoiler of plan.spoilers) spoiler.records?.(stageOf(spoiler));
    const { snapshot, commit } = await assemble(prepared, { now, current: sound });
    let spoiled = snapshot;
    for (const spoiler of plan.spoilers) spoiled = (await spoiler.snapshot?.(spoiled, stageOf(spoiler))) ?? spoiled;
    for (const { target } of idle) {
      throw refusal("defect", `there is no such ${target} to spoil`, "check the name, and what the fixture publishes");
    }

    await commit();
    await recordPublication(snapshot, storage, now);
    this.#plan = plan;
    this.#history = { storage, sound: snapshot };
    return spoiled;
  }

  #amend(zones: ZoneSet, { hasRoot, edits }: Plan): void {
    const { dnssec, seed } = this.#options;
    if (hasRoot && !zones.containing(ROOT)) zones.add(new WorkingZone(new ZoneBuilder(ROOT, { file: "root" }), false));
    applyEdits(zones, edits);
    for (const zone of zones.all) {
      // `local` is a unicast zone only if it was given as one.
      if ((zone === zones.local && !zone.isBare) || zone.isSignedElsewhere) continue;
      supplyApex(zone);
      if (dnssec && zone.isBare && zone !== zones.local) zone.dnssec = {};
      // ECDSA signatures are randomized, even under a seeded key.
      if (zone.dnssec && seed !== undefined)
        zone.dnssec = { ...zone.dnssec, algorithm: zone.dnssec.algorithm ?? ED25519 };
    }
  }

  async #withCertificate(prepared: Prepared): Promise<Prepared> {
    if (!needsCertificate(prepared.settings) || prepared.configuredCredentials.length > 0) return prepared;
    this.#issued ??= await (await import("./certificates.js")).issueCertificate(prepared);
    return { ...prepared, configuredCredentials: [this.#issued.credentials] };
  }
}

function supplyApex(zone: WorkingZone): void {
  const written = zone.builder.find(zone.origin, Type.NS).at(0);
  if (!written || !zone.hasSoa) zone.generateApex([written ? nameAt(written.rdata) : NAME_SERVER]);
}
