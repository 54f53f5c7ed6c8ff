import { stampOf } from "../../build/sources/inputs.js";
import type { Cancel, Clock } from "../../common/clock.js";

const POLL_INTERVAL = 100;
/** A file that is still being written gets this long to change again. */
const SETTLING_TIME = 40;
/** With thousands of inputs polling slows down, so that it stays near 1% of a core. */
const INTERVAL_PER_PATH = 0.5;

/**
 * Notices changes to a build's inputs. It polls, because change notices miss swapped symlinks, network file systems
 * and whatever happens between reading a file and starting to watch it.
 */
export class InputWatcher {
  readonly #clock: Clock;
  readonly #onChange: () => void;
  #cancel: Cancel | undefined;

  constructor(clock: Clock, onChange: () => void) {
    this.#clock = clock;
    this.#onChange = onChange;
  }

  /** Calls `onChange` once, when a path no longer has its stamp and has come to rest. */
  watch(stamps: ReadonlyMap<string, string>): void {
    this.stop();
    if (stamps.size > 0) this.#pollAfter(POLL_INTERVAL, stamps, false);
  }

  stop(): void {
    this.#cancel?.();
  }

  #pollAfter(delay: number, stamps: ReadonlyMap<string, string>, hasChanged: boolean): void {
    this.#cancel = this.#clock.after(delay, () => {
      const current = new Map([...stamps.keys()].map((path) => [path, stampOf(path)]));
      if ([...stamps].some(([path, stamp]) => current.get(path) !== stamp))
        this.#pollAfter(SETTLING_TIME, current, true);
      else if (hasChanged) this.#onChange();
      else this.#pollAfter(Math.max(POLL_INTERVAL, stamps.size * INTERVAL_PER_PATH), stamps, false);
    });
  }
}
