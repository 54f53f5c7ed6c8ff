import type { Cancel, Clock } from "../../common/clock.js";
import type { QueryCounts } from "../monitoring/query-counts.js";

/** Five minutes, at one a second. */
export const SAMPLES = 300;
const INTERVAL = 1000;

/** Keeps the recent query rates, so that the chart has a past when the page opens. */
export class QueryRate {
  readonly #counts: QueryCounts;
  readonly #clock: Clock;
  readonly #rates: number[] = [];
  #cancel: Cancel | undefined;

  constructor(counts: QueryCounts, clock: Clock) {
    this.#counts = counts;
    this.#clock = clock;
  }

  get total(): number {
    return this.#counts.totals.reduce((sum, { count }) => sum + count, 0);
  }

  /** Queries a second, the oldest first. */
  get rates(): readonly number[] {
    return this.#rates;
  }

  start(): void {
    this.#sampleFrom(this.total);
  }

  stop(): void {
    this.#cancel?.();
  }

  #sampleFrom(before: number): void {
    const since = this.#clock.elapsed();
    this.#cancel = this.#clock.after(INTERVAL, () => {
      const { total } = this;
      // A timer runs late on a busy thread.
      this.#rates.push((1000 * (total - before)) / (this.#clock.elapsed() - since));
      if (this.#rates.length > SAMPLES) this.#rates.shift();
      this.#sampleFrom(total);
    });
  }
}
