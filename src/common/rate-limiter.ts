import { BoundedMap } from "./bounded-map.js";
import type { Clock } from "./clock.js";

const MAX_KEYS = 10_000;

/** A token bucket for each key, in bounded memory. A key that is forgotten starts again with a full bucket. */
export class RateLimiter {
  readonly #clock: Pick<Clock, "elapsed">;
  readonly #period: number;
  readonly #buckets = new BoundedMap<string, { readonly spent: number; readonly at: number }>(MAX_KEYS);

  /** `period` is in milliseconds. */
  constructor(clock: Pick<Clock, "elapsed">, period: number) {
    this.#clock = clock;
    this.#period = period;
  }

  /** Counts an event, unless the key has had `limit` of them in a period. They may all come at once. */
  admits(key: string, limit: number): boolean {
    const at = this.#clock.elapsed();
    const earlier = this.#buckets.get(key) ?? { spent: 0, at };
    const spent = Math.max(0, earlier.spent - ((at - earlier.at) * limit) / this.#period) + 1;
    if (spent > limit) return false;
    this.#buckets.set(key, { spent, at });
    return true;
  }
}
