import { readdirSync, statSync } from "node:fs";
import { diskFiles, type Files, fileError } from "../../common/files.js";
import { SystemError } from "../../common/problems.js";

export interface InputFiles extends Files {
  /** The sorted names of a folder's files. Undefined when the path is not a folder. */
  list(path: string): readonly string[] | undefined;
}

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    // Reading it as a file will say what is wrong.
    return false;
  }
}

/** Differs whenever the path leads to other content, also after a rename or a swapped symlink. */
export function stampOf(path: string): string {
  try {
    const status = statSync(path, { bigint: true });
    // A folder's times also change when the state folder is made in it.
    if (status.isDirectory())
      return readdirSync(path)
        .filter((name) => !name.startsWith("."))
        .sort()
        .join("/");
    return `${status.dev} ${status.ino} ${status.size} ${status.mtimeNs} ${status.ctimeNs}`;
  } catch (thrown) {
    return String((thrown as NodeJS.ErrnoException).code);
  }
}

/** Reads from disk for one build, and remembers what it read. */
export class RecordedInputs implements InputFiles {
  /** Each path that was tried, with its stamp from just before, so that no later change can be missed. */
  readonly stamps = new Map<string, string>();
  readonly #contents = new Map<string, Buffer>();
  readonly #listings = new Map<string, readonly string[]>();

  read(path: string, maxBytes: number): Buffer {
    const known = this.#contents.get(path);
    if (known && known.length <= maxBytes) return known;
    this.stamps.set(path, stampOf(path));
    const content = diskFiles.read(path, maxBytes);
    this.#contents.set(path, content);
    return content;
  }

  list(path: string): readonly string[] | undefined {
    if (!isFolder(path)) return undefined;
    this.stamps.set(path, stampOf(path));
    try {
      const entries = readdirSync(path, { withFileTypes: true }).filter((entry) => !entry.isDirectory());
      this.#listings.set(path, entries.map(({ name }) => name).sort());
    } catch (thrown) {
      throw fileError("read", path, thrown);
    }
    return this.#listings.get(path);
  }

  /** The same inputs again, whatever has become of them on disk. */
  frozen(): InputFiles {
    return {
      list: (path) => this.#listings.get(path),
      read: (path) => {
        const content = this.#contents.get(path);
        if (!content) throw new SystemError("ENOENT", `cannot read ${path}: it does not exist`, "correct the path");
        return content;
      },
    };
  }
}
