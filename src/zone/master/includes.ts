import { resolve } from "node:path";
import { type Files, pathBeside } from "../../common/files.js";
import { SystemError, UserError } from "../../common/problems.js";
import { LimitError, MAX_INCLUDE_DEPTH, MAX_INCLUDES, MAX_ZONE_FILE_BYTES } from "./limits.js";

export interface SourceFile {
  readonly file: string;
  readonly content: Buffer;
}

/** Finds the files that one zone names with $INCLUDE. */
export class Includes {
  readonly #files: Files | undefined;
  #count = 0;

  constructor(files: Files | undefined) {
    this.#files = files;
  }

  /** `chain` holds the files that are being read, from the zone file to the one that names `path`. */
  open(path: string, chain: readonly string[]): SourceFile {
    if (!this.#files) throw new UserError("$INCLUDE cannot be used here", "put the records themselves in its place");
    if (++this.#count > MAX_INCLUDES) {
      throw new LimitError(`the zone has more than ${MAX_INCLUDES} $INCLUDE lines`, "join some of the files");
    }
    const source = readFirstFound(this.#files, pathBeside(chain[chain.length - 1], path), path);
    if (chain.some((open) => resolve(open) === resolve(source.file))) {
      throw new LimitError(`$INCLUDE makes a loop: ${[...chain, source.file].join(" includes ")}`, "remove this line");
    }
    if (chain.length > MAX_INCLUDE_DEPTH) {
      throw new LimitError(
        `$INCLUDE is nested more than ${MAX_INCLUDE_DEPTH} deep`,
        "include the files from the zone file itself",
      );
    }
    return source;
  }
}

/** BIND's zones name files from the working directory, so that is tried second. */
function readFirstFound(files: Files, beside: string, fromWorkingDirectory: string): SourceFile {
  const read = (file: string): SourceFile => ({ file, content: files.read(file, MAX_ZONE_FILE_BYTES) });
  try {
    return read(beside);
  } catch (first) {
    if (!isMissing(first)) throw first;
    try {
      return read(fromWorkingDirectory);
    } catch (second) {
      throw isMissing(second) ? first : second;
    }
  }
}

function isMissing(thrown: unknown): boolean {
  return thrown instanceof SystemError && (thrown.code === "ENOENT" || thrown.code === "ENOTDIR");
}
