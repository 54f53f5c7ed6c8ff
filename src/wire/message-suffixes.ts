import { readU16 } from "./bytes.js";
import { sameNameBytes } from "./name-bytes.js";

export const POINTER = 0xc000;
export const MAX_POINTER_OFFSET = 0x3fff;

const BUCKETS = 256;
const END = -1;

/** The name suffixes in one message that a compression pointer can reach (RFC 1035 §4.1.4). */
export class SuffixTable {
  readonly #newestInBucket = new Int16Array(BUCKETS).fill(END);
  readonly #offsets: number[] = [];
  readonly #keys: number[] = [];
  readonly #olderInBucket: number[] = [];
  #count = 0;

  /**
   * Where `message` already holds the name between `start` and `end`. If it does not, the result is 0, and the name is
   * noted as about to be written at `offset`.
   */
  findOrAdd(message: Uint8Array, offset: number, name: Uint8Array, start: number, end: number): number {
    const key = keyOf(name, start, end);
    const newest = this.#newestInBucket[key % BUCKETS];
    for (let entry = newest; entry !== END; entry = this.#olderInBucket[entry]) {
      if (this.#keys[entry] === key && holdsName(message, this.#offsets[entry], name, start)) {
        return this.#offsets[entry];
      }
    }
    if (offset <= MAX_POINTER_OFFSET) {
      const entry = this.#count++;
      this.#offsets[entry] = offset;
      this.#keys[entry] = key;
      this.#olderInBucket[entry] = newest;
      this.#newestInBucket[key % BUCKETS] = entry;
    }
    return 0;
  }

  /** Forgets the suffixes at `offset` and after. */
  cutTo(offset: number): void {
    while (this.#count > 0 && this.#offsets[this.#count - 1] >= offset) {
      const entry = --this.#count;
      this.#newestInBucket[this.#keys[entry] % BUCKETS] = this.#olderInBucket[entry];
    }
  }
}

/** The name's length, above a hash of the end of its first label, where numbered hosts differ. */
function keyOf(name: Uint8Array, start: number, end: number): number {
  const last = start + name[start];
  const hash = (name[last] | 0x20) + 11 * (name[last - 1] | 0x20) + 37 * (end - start);
  return (end - start) * BUCKETS + (hash % BUCKETS);
}

function holdsName(message: Uint8Array, offset: number, name: Uint8Array, start: number): boolean {
  for (let here = offset, there = start; ; ) {
    if (message[here] >= POINTER >> 8) here = readU16(message, here) & MAX_POINTER_OFFSET;
    const length = name[there];
    if (message[here] !== length) return false;
    if (length === 0) return true;
    if (!sameNameBytes(message, here + 1, name, there + 1, length)) return false;
    here += 1 + length;
    there += 1 + length;
  }
}
