import { join } from "node:path";
import { build } from "../../build/build.js";
import type { Adjustments } from "../../build/prepare.js";
import { recordPublication } from "../../build/signing/key-timing.js";
import type { Snapshot } from "../../build/snapshot.js";
import { type InputFiles, RecordedInputs, stampOf } from "../../build/sources/inputs.js";
import type { ConfigCache, Sources } from "../../build/sources/project.js";
import type { Clock } from "../../common/clock.js";
import type { Progress } from "../../common/progress.js";
import type { SettingsOverrides } from "../../config/settings.js";
import { INDEX_FILE } from "../../keys/key-index.js";
import { KeyMemory } from "../../keys/key-memory.js";
import { PROFILES } from "../../profiles/list.js";
import type { Storage } from "../../state/storage.js";

export interface BuilderOptions {
  readonly sources: Sources;
  readonly overrides: SettingsOverrides;
  readonly storage: Storage;
  readonly clock: Clock;
  readonly progress?: Progress;
}

/** Where a running server gets its Snapshots. It asks for one at a time. */
export interface SnapshotSource {
  /** What to watch, with the stamp that each path had when it was read. */
  readonly stamps: ReadonlyMap<string, string>;
  load(adjustments: Adjustments): Promise<Snapshot>;
  refresh(adjustments: Adjustments): Promise<Snapshot>;
  close?(): Promise<void>;
}

/** Makes a running server's Snapshots, one at a time, and stores what each needs before it is published. */
export class Builder implements SnapshotSource {
  readonly #options: BuilderOptions;
  readonly #configCache: ConfigCache = new Map();
  readonly #keyMemory = new KeyMemory();
  #stamps = new Map<string, string>();
  #current: Snapshot | undefined;
  #lastGoodInputs: InputFiles | undefined;

  constructor(options: BuilderOptions) {
    this.#options = options;
  }

  /** The inputs of the last attempt to load, good or not, and the key index as this process last left it. */
  get stamps(): ReadonlyMap<string, string> {
    return this.#stamps;
  }

  /** Builds from the files as they are now. */
  async load(adjustments: Adjustments): Promise<Snapshot> {
    const inputs = new RecordedInputs();
    this.#stamps = inputs.stamps;
    const snapshot = await this.#build(inputs, adjustments);
    // A large zone's text is worth its memory only if something will need building again.
    this.#lastGoodInputs = changesWithoutAnEdit(snapshot) ? inputs.frozen() : undefined;
    return snapshot;
  }

  /** Builds again from the last good inputs, so that a broken edit cannot stop signatures from being renewed. */
  refresh(adjustments: Adjustments): Promise<Snapshot> {
    return this.#lastGoodInputs ? this.#build(this.#lastGoodInputs, adjustments) : this.load(adjustments);
  }

  #build(files: InputFiles, adjustments: Adjustments): Promise<Snapshot> {
    const { sources, overrides, clock, progress } = this.#options;
    return this.#exclusively(async (storage) => {
      const current = this.#current;
      const now = clock.now();
      // The last Snapshot has been in service, so the rollover steps in it have been published by now.
      if (current) await recordPublication(current, storage, now);
      const options = {
        files,
        storage,
        overrides,
        ...adjustments,
        now,
        current,
        progress,
        configCache: this.#configCache,
        keyMemory: this.#keyMemory,
      };
      const { snapshot, commit } = await build(sources, { ...options, bareZones: "publish" });
      await commit();
      this.#current = snapshot;
      return snapshot;
    });
  }

  /** The key index goes unwatched while this process holds the lock, so that only others' writes cause a reload. */
  #exclusively(work: (storage: Storage) => Promise<Snapshot>): Promise<Snapshot> {
    return this.#options.storage.exclusively((storage) => {
      const index = join(storage.location, INDEX_FILE);
      this.#stamps.delete(index);
      return work(storage).finally(() => storage.isFolder && this.#stamps.set(index, stampOf(index)));
    });
  }
}

function changesWithoutAnEdit({ refreshAt, zones, summaries }: Snapshot): boolean {
  return (
    Number.isFinite(refreshAt) ||
    zones.some(({ version }) => version) ||
    PROFILES.some(({ key, task }) => task && summaries[key].some(task.isNeededFor))
  );
}
