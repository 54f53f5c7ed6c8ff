import type { Clock } from "../common/clock.js";

const MAX_CONFLICTS = 15;
const PERIOD = 10_000;
const PAUSE = 5000;

/** RFC 6762 §8.1: after fifteen conflicts in ten seconds, each probe attempt waits five seconds. */
export class ConflictLimit {
  readonly #clock: Clock;
  #recent: number[] = [];
  #tripped = false;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** What the next attempt must wait. Ten seconds without a conflict lift the limit. */
  get pause(): number {
    return this.#tripped && this.#withinPeriod().length > 0 ? PAUSE : 0;
  }

  count(): void {
    const wasTripped = this.pause > 0;
    this.#recent = [...this.#withinPeriod(), this.#clock.elapsed()].slice(-MAX_CONFLICTS);
    this.#tripped = wasTripped || this.#recent.length === MAX_CONFLICTS;
  }

  #withinPeriod(): number[] {
    return this.#recent.filter((time) => time >= this.#clock.elapsed() - PERIOD);
  }
}
