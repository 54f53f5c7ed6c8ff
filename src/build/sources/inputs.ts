import { readdirSync, statSync } from "node:fs";
import { diskFiles, type Files, fileError, stampOf } from "../../common/files.js";

export interface InputFiles extends Files {
  /** The sorted names of a folder's files, and with a final slash of its folders. Undefined when the path is not a folder. */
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

/** Reads from disk for one build, and remembers what it read. */
export class RecordedInputs implements InputFiles {
  /** Each path that was tried, with its stamp from just before, so that no later change can be missed. */
  readonly stamps = new Map<string, string>();
  readonly #contents = new Map<string, Buffer>();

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
    return listFolder(path);
  }
}

/** As `InputFiles.list`. Throws a UserError. */
export function listFolder(path: string): string[] {
  try {
    return readdirSync(path, { withFileTypes: true })
      .map((entry) => (entry.isDirectory() ? `${entry.name}/` : entry.name))
      .sort();
  } catch (thrown) {
    throw fileError("read", path, thrown);
  }
}
