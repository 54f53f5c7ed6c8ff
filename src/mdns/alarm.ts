import type { Cancel, Clock } from "../common/clock.js";

/** One timer that can be moved. */
export class Alarm {
  readonly #clock: Clock;
  readonly #action: () => void;
  #cancel?: Cancel;

  constructor(clock: Clock, action: () => void) {
    this.#clock = clock;
    this.#action = action;
  }

  /** `due` is a time by `Clock.elapsed`. Infinity means never. */
  set(due: number): void {
    this.stop();
    if (due === Infinity) return;
    this.#cancel = this.#clock.after(Math.max(0, Math.ceil(due - this.#clock.elapsed())), this.#action);
  }

  stop(): void {
    this.#cancel?.();
    this.#cancel = undefined;
  }
}
