import { readFileSync } from "node:fs";
import { join } from "node:path";
import { writeFilesAtomically } from "./atomic-write.js";
import { fileFault } from "./files.js";
import { Fault } from "./problems.js";

/** The layout of the state folder. A change to it needs a migration from every earlier number. */
const STATE_FORMAT = 1;
const FORMAT_FILE = "state.json";

interface StateWrite {
  readonly content: Buffer;
  readonly exclusive: boolean;
}

/** Where keys, serials and signatures are kept between runs. Paths are relative and use "/". */
export interface Storage {
  /** Names the storage in messages. */
  readonly location: string;
  read(path: string): Buffer | undefined;
  /** Applies the writes in order. */
  write(writes: ReadonlyMap<string, StateWrite>): Promise<void>;
}

export function memoryStorage(): Storage {
  const contents = new Map<string, Buffer>();
  return {
    location: "(memory)",
    read: (path) => contents.get(path),
    async write(writes) {
      for (const [path, { content }] of writes) contents.set(path, content);
    },
  };
}

/** The folder is made on the first write. */
export function folderStorage(folder: string): Storage {
  return {
    location: folder,
    read(path) {
      try {
        return readFileSync(join(folder, path));
      } catch (thrown) {
        const fault = fileFault("read", join(folder, path), thrown);
        if (fault.code !== "ENOENT") throw fault;
        return undefined;
      }
    },
    write: (writes) =>
      writeFilesAtomically(
        [...writes].map(([path, write]) => ({ path: join(folder, path), ...write })),
        "private",
      ),
  };
}

/** A view of a Storage whose writes wait for `commit`. A build that fails, or only looks, leaves nothing behind. */
export class State {
  readonly #storage: Storage;
  readonly #pending = new Map<string, StateWrite>();
  readonly #isNew: boolean;

  constructor(storage: Storage) {
    this.#storage = storage;
    const header = this.readJson<{ format: number }>(FORMAT_FILE);
    this.#isNew = header === undefined;
    if (header && header.format !== STATE_FORMAT) {
      const cause = `${storage.location} has state format ${header.format}, and this zonecast reads ${STATE_FORMAT}`;
      throw new Fault(cause, "upgrade zonecast, or choose another folder with --state");
    }
  }

  /** The full path, for messages. */
  locate(path: string): string {
    return join(this.#storage.location, path);
  }

  read(path: string): Buffer | undefined {
    return this.#pending.get(path)?.content ?? this.#storage.read(path);
  }

  readJson<Value extends object>(path: string): Value | undefined {
    const content = this.read(path);
    if (content === undefined) return undefined;
    try {
      const value: unknown = JSON.parse(content.toString());
      if (typeof value === "object" && value !== null) return value as Value;
    } catch {
      // Reported below, like any other content that is not ours.
    }
    throw new Fault(`${this.locate(path)} is damaged`, "restore the state folder from a backup");
  }

  write(path: string, content: Buffer): void {
    this.#pending.set(path, { content, exclusive: false });
  }

  writeJson(path: string, value: object): void {
    this.write(path, jsonBytes(value));
  }

  /** As `write`, for a file that must never be replaced. */
  create(path: string, content: Buffer): void {
    this.#pending.set(path, { content, exclusive: true });
  }

  async commit(): Promise<void> {
    if (this.#pending.size === 0) return;
    const header: [string, StateWrite] = [
      FORMAT_FILE,
      { content: jsonBytes({ format: STATE_FORMAT }), exclusive: false },
    ];
    await this.#storage.write(this.#isNew ? new Map([header, ...this.#pending]) : this.#pending);
    this.#pending.clear();
  }
}

function jsonBytes(value: object): Buffer {
  return Buffer.from(`${JSON.stringify(value, undefined, 1)}\n`);
}
