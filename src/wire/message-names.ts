import { readU16, toByteString } from "./bytes.js";
import { WireError } from "./errors.js";
import { HEADER_BYTES } from "./message.js";
import { MAX_POINTER_OFFSET } from "./message-suffixes.js";
import type { Name } from "./name.js";
import { MAX_LABEL_BYTES, MAX_NAME_BYTES, ROOT } from "./name.js";

/** The longest name has 127 labels, and each may stand behind a pointer. */
const MAX_STEPS_IN_NAME = 255;

interface NameInMessage {
  readonly name: Name;
  /** The offset after it, or after its first pointer. */
  readonly end: number;
}

/** Reads the names of one message, which may be compressed (RFC 1035 §4.1.4). */
export class MessageNames {
  readonly #bytes: Uint8Array;
  /** Each name read so far, by its offset. Thousands of pointers to one long name then cost no more than the name. */
  readonly #suffixes = new Map<number, NameInMessage>();

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** Throws a WireError. `depth` counts the labels and pointers that led here. */
  at(at: number, depth = 0): NameInMessage {
    const known = this.#suffixes.get(at);
    if (known) return known;
    const bytes = this.#bytes;
    const length = bytes[at];
    const next = at + (length >= 0xc0 ? 2 : 1 + length);
    if (!(next <= bytes.length)) throw new WireError("a name is cut short");
    if (length === 0) return { name: ROOT, end: next };
    if (depth === MAX_STEPS_IN_NAME) throw new WireError("a name has too many labels and pointers");
    let suffix: NameInMessage;
    if (length <= MAX_LABEL_BYTES) {
      const rest = this.at(next, depth + 1);
      suffix = { name: (toByteString(bytes, at, next) + rest.name) as Name, end: rest.end };
      if (suffix.name.length > MAX_NAME_BYTES) throw new WireError(`a name is longer than ${MAX_NAME_BYTES} bytes`);
    } else suffix = { name: this.at(this.#pointerTarget(at), depth + 1).name, end: next };
    this.#suffixes.set(at, suffix);
    return suffix;
  }

  #pointerTarget(at: number): number {
    if (this.#bytes[at] < 0xc0) throw new WireError("a label has a reserved type");
    const target = readU16(this.#bytes, at) & MAX_POINTER_OFFSET;
    // RFC 9267 §2: a pointer leads back to an earlier name.
    if (target >= HEADER_BYTES && target < at) return target;
    throw new WireError("a compression pointer does not lead to an earlier name");
  }
}
