import { type FSWatcher, watch } from "node:fs";
import { basename, dirname } from "node:path";
import type { Cancel, Clock } from "../../common/clock.js";
import { stampOf } from "../../common/files.js";

const POLL_INTERVAL = 1000;
/** A file that is still being written gets this long to change again. */
const SETTLING_TIME = 40;
/** With thousands of inputs polling slows down, so that it stays near 1% of a core. */
const INTERVAL_PER_PATH = 0.5;
/** Change notices are a limited resource of the system. Inputs in further folders are only polled. */
const MAX_NOTICED_FOLDERS = 64;

/**
 * Notices changes to a build's inputs by comparing their stamps. The system's change notices only bring a look at one
 * path forward: they miss swapped symlinks, network file systems and whatever happens before a folder is watched.
 */
export class InputWatcher {
  readonly #clock: Clock;
  readonly #onChange: (paths: string[]) => void;
  readonly #notices = new Map<string, FSWatcher | undefined>();
  /** By folder, and then by name. */
  #paths = new Map<string, Map<string, string>>();
  /** Absent while a change is being dealt with. */
  #stamps: ReadonlyMap<string, string> | undefined;
  /** The paths to look at next. One that has changed has the stamp that it was last seen with. */
  readonly #suspects = new Map<string, string | undefined>();
  #cancelLook: Cancel | undefined;
  #cancelPoll: Cancel | undefined;

  constructor(clock: Clock, onChange: (paths: string[]) => void) {
    this.#clock = clock;
    this.#onChange = onChange;
  }

  /** Calls `onChange` once, with the paths that no longer have their stamps, when those have come to rest. */
  watch(stamps: ReadonlyMap<string, string>): void {
    this.#stamps = stamps;
    this.#paths = new Map();
    for (const path of stamps.keys())
      this.#paths.set(dirname(path), (this.#paths.get(dirname(path)) ?? new Map()).set(basename(path), path));
    const folders = new Set([...this.#paths.keys()].slice(0, MAX_NOTICED_FOLDERS));
    for (const [folder, notices] of this.#notices)
      if (!folders.has(folder) && this.#notices.delete(folder)) notices?.close();
    for (const folder of folders) {
      if (this.#notices.get(folder)) continue;
      this.#notices.set(folder, this.#noticesFrom(folder));
      for (const path of this.#paths.get(folder)?.values() ?? []) this.#suspect(path);
    }
    this.#lookAfter(SETTLING_TIME);
    if (!this.#cancelPoll && stamps.size > 0) this.#poll(stamps.size);
  }

  /** Until the next `watch`. Notices that come meanwhile are kept. */
  pause(): void {
    this.#stamps = undefined;
    this.#cancelLook?.();
    this.#cancelLook = undefined;
  }

  close(): void {
    this.pause();
    this.#cancelPoll?.();
    for (const notices of this.#notices.values()) notices?.close();
  }

  #poll(count: number): void {
    this.#cancelPoll = this.#clock.after(Math.max(POLL_INTERVAL, count * INTERVAL_PER_PATH), () => {
      for (const path of this.#stamps?.keys() ?? []) this.#suspect(path);
      this.#lookAfter(0);
      this.#poll(this.#stamps?.size ?? count);
    });
  }

  #suspect(path: string): void {
    if (!this.#suspects.has(path)) this.#suspects.set(path, undefined);
  }

  #lookAfter(delay: number): void {
    if (this.#stamps && this.#suspects.size > 0) this.#cancelLook ??= this.#clock.after(delay, () => this.#look());
  }

  #look(): void {
    this.#cancelLook = undefined;
    let isAtRest = true;
    for (const [path, seen] of this.#suspects) {
      const [known, current] = [this.#stamps?.get(path), stampOf(path)];
      if (known === undefined || current === known) this.#suspects.delete(path);
      else this.#suspects.set(path, current);
      isAtRest &&= !this.#suspects.has(path) || current === seen;
    }
    if (!isAtRest || this.#suspects.size === 0) {
      this.#lookAfter(SETTLING_TIME);
      return;
    }
    const changed = [...this.#suspects.keys()];
    this.#suspects.clear();
    this.pause();
    this.#onChange(changed);
  }

  #noticesFrom(folder: string): FSWatcher | undefined {
    try {
      const notices = watch(folder, { persistent: false }, (kind, name) => {
        const path = name === null ? undefined : this.#paths.get(folder)?.get(name);
        if (path !== undefined) this.#suspect(path);
        // The folder may be an input itself, whose list of files has changed.
        if (kind === "rename") for (const input of [folder, `${folder}/`]) this.#suspect(input);
        this.#lookAfter(0);
      });
      return notices.on("error", () => notices.close());
    } catch {
      // The folder is missing, or the system has no more notices to give. Polling finds the change all the same.
      return undefined;
    }
  }
}
