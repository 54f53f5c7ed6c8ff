import { type FSWatcher, watch } from "node:fs";
import { basename, dirname } from "node:path";
import { stampOf } from "../../build/sources/inputs.js";
import type { Cancel, Clock } from "../../common/clock.js";

const POLL_INTERVAL = 1000;
/** A file that is still being written gets this long to change again. */
const SETTLING_TIME = 40;
/** With thousands of inputs polling slows down, so that it stays near 1% of a core. */
const INTERVAL_PER_PATH = 0.5;
/** Change notices are a limited resource of the system. Inputs in further folders are only polled. */
const MAX_NOTICED_FOLDERS = 64;

/**
 * Notices changes to a build's inputs by comparing their stamps. The system's change notices only bring a look forward:
 * they miss swapped symlinks, network file systems and whatever happens between reading a file and watching it.
 */
export class InputWatcher {
  readonly #clock: Clock;
  readonly #onChange: () => void;
  #cancel: Cancel | undefined;
  #notices: FSWatcher[] = [];
  /** Set while the next look is a routine one. */
  #hurry: (() => void) | undefined;

  constructor(clock: Clock, onChange: () => void) {
    this.#clock = clock;
    this.#onChange = onChange;
  }

  /** Calls `onChange` once, when a path no longer has its stamp and has come to rest. */
  watch(stamps: ReadonlyMap<string, string>): void {
    this.stop();
    if (stamps.size === 0) return;
    const names = new Set([...stamps.keys()].map((path) => basename(path)));
    const folders = [...new Set([...stamps.keys()].map((path) => dirname(path)))].slice(0, MAX_NOTICED_FOLDERS);
    this.#notices = folders.flatMap((folder) => noticesFrom(folder, names, () => this.#hurry?.()) ?? []);
    this.#lookAfter(SETTLING_TIME, stamps, false);
  }

  stop(): void {
    this.#cancel?.();
    this.#hurry = undefined;
    for (const notices of this.#notices.splice(0)) notices.close();
  }

  #lookAfter(delay: number, stamps: ReadonlyMap<string, string>, hasChanged: boolean): void {
    this.#cancel?.();
    this.#hurry = delay > SETTLING_TIME ? () => this.#lookAfter(0, stamps, false) : undefined;
    this.#cancel = this.#clock.after(delay, () => {
      const current = new Map([...stamps.keys()].map((path) => [path, stampOf(path)]));
      const differs = [...stamps].some(([path, stamp]) => current.get(path) !== stamp);
      if (differs) this.#lookAfter(SETTLING_TIME, current, true);
      else if (hasChanged) this.#onChange();
      else this.#lookAfter(Math.max(POLL_INTERVAL, stamps.size * INTERVAL_PER_PATH), stamps, false);
    });
  }
}

function noticesFrom(folder: string, names: ReadonlySet<string>, onNotice: () => void): FSWatcher | undefined {
  try {
    const notices = watch(folder, { persistent: false }, (_, name) => name !== null && names.has(name) && onNotice());
    return notices.on("error", () => notices.close());
  } catch {
    // The folder is missing, or the system has no more notices to give. Polling finds the change all the same.
    return undefined;
  }
}
