import { build } from "../build/build.js";
import { type InputFiles, RecordedInputs } from "../build/inputs.js";
import type { Adjustments } from "../build/prepare.js";
import type { Sources } from "../build/project.js";
import type { SettingsOverrides } from "../build/settings.js";
import type { Snapshot } from "../build/snapshot.js";
import type { Clock } from "../common/clock.js";
import type { Storage } from "../common/state.js";

export interface BuilderOptions {
  readonly sources: Sources;
  readonly overrides: SettingsOverrides;
  readonly storage: Storage;
  readonly clock: Clock;
}

/** Makes a running server's Snapshots, one at a time, and stores what each needs before it is published. */
export class Builder {
  /** The inputs of the last attempt to load, good or not. */
  stamps: ReadonlyMap<string, string> = new Map();
  readonly #options: BuilderOptions;
  #current: Snapshot | undefined;
  #lastGoodInputs: InputFiles | undefined;

  constructor(options: BuilderOptions) {
    this.#options = options;
  }

  /** Builds from the files as they are now. */
  async load(adjustments: Adjustments): Promise<Snapshot> {
    const inputs = new RecordedInputs();
    this.stamps = inputs.stamps;
    const snapshot = await this.#build(inputs, adjustments);
    // A large zone's text is worth its memory only if something will need building again.
    this.#lastGoodInputs = changesWithoutAnEdit(snapshot) ? inputs.frozen() : undefined;
    return snapshot;
  }

  /** Builds again from the last good inputs, so that a broken edit cannot stop signatures from being renewed. */
  refresh(adjustments: Adjustments): Promise<Snapshot> {
    return this.#lastGoodInputs ? this.#build(this.#lastGoodInputs, adjustments) : this.load(adjustments);
  }

  async #build(files: InputFiles, adjustments: Adjustments): Promise<Snapshot> {
    const { sources, overrides, storage, clock } = this.#options;
    const options = { files, storage, overrides, ...adjustments, now: clock.now(), current: this.#current };
    const { snapshot, commit } = await build(sources, { ...options, bareZones: "publish" });
    await commit();
    this.#current = snapshot;
    return snapshot;
  }
}

function changesWithoutAnEdit({ refreshAt, zones, summaries }: Snapshot): boolean {
  return (
    Number.isFinite(refreshAt) ||
    zones.some(({ edition }) => edition) ||
    summaries.resolvers.some(({ health }) => health)
  );
}
