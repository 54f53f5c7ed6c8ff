import { inSlices } from "../../common/pace.js";
import type { Storage } from "../../state/storage.js";
import type { Name } from "../../wire/name.js";
import { merging, needsMerging } from "../../zone/merge.js";
import { contentsOf, namesPatched, withNames } from "../../zone/patch.js";
import type { Zone } from "../../zone/zone.js";
import type { Served } from "./served.js";
import type { ServedZone } from "./served-zone.js";

/** Merges zones' layers and compacts their journals, while changes go on. */
export class Housekeeping {
  readonly #served: Served;
  readonly #options: HousekeepingOptions;
  readonly #jobs = new Map<string, Promise<void>>();

  constructor(served: Served, options: HousekeepingOptions) {
    this.#served = served;
    this.#options = options;
  }

  /** Starts whatever the zone needs. */
  lookAfter({ origin, zone, stored }: ServedZone): void {
    const { storage, inTurn } = this.#options;
    if (needsMerging(zone)) this.#start(`merge ${origin}`, () => this.#merge(origin, zone));
    if (stored?.needsCompacting) this.#start(`compact ${origin}`, () => stored.compact(storage, inTurn));
  }

  async settled(): Promise<void> {
    await Promise.all(this.#jobs.values());
  }

  #start(name: string, job: () => Promise<void>): void {
    if (!this.#jobs.has(name))
      this.#jobs.set(
        name,
        job()
          .catch(this.#options.onError)
          .finally(() => this.#jobs.delete(name)),
      );
  }

  async #merge(origin: Name, start: Zone): Promise<void> {
    const merged = await inSlices(merging(start));
    await this.#options.inTurn(async () => {
      const served = this.#served.zones.get(origin);
      const since = served && namesPatched(start, served.zone);
      if (!since || served.stored?.zone !== served.zone || served.published?.zone !== served.zone) return;
      const zone = withNames(
        merged,
        since.map((name) => contentsOf(served.zone, name)),
      );
      served.stored.zone = zone;
      this.#served.putZone({ ...served, zone, published: { ...served.published, zone } });
      this.#options.onMerged(origin);
    });
  }
}

interface HousekeepingOptions {
  readonly storage: Storage;
  /** Runs a step between two changes. */
  inTurn(step: () => Promise<void>): Promise<void>;
  onMerged(origin: Name): void;
  onError(error: Error): void;
}
