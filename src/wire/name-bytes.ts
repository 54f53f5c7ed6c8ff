// Uncompressed names where they lie in a buffer, already validated. Nothing here allocates.
import { lowerByte, MAX_NAME_BYTES } from "./name.js";

// A table and not a test: resolvers randomize letter case, which defeats branch prediction.
const LOWER = Uint8Array.from({ length: 256 }, (_, byte) => lowerByte(byte));

/** Compares `length` bytes, ignoring letter case. */
export function sameNameBytes(a: Uint8Array, aStart: number, b: Uint8Array, bStart: number, length: number): boolean {
  for (let index = 0; index < length; index++) {
    if (LOWER[a[aStart + index]] !== LOWER[b[bStart + index]]) return false;
  }
  return true;
}

/** The offset after the name at `start`. */
export function endOfName(bytes: Uint8Array, start: number): number {
  let at = start;
  while (bytes[at] !== 0) at += 1 + bytes[at];
  return at + 1;
}

/** Copies part of a name and returns the offset after the copy. */
export function copyLabels(source: Uint8Array, start: number, end: number, target: Uint8Array, at: number): number {
  for (let index = 0; index < end - start; index++) target[at + index] = source[start + index];
  return at + end - start;
}

const labelsOfA = new Int32Array(MAX_NAME_BYTES >> 1);
const labelsOfB = new Int32Array(MAX_NAME_BYTES >> 1);

/** Negative when the first name comes first in canonical order (RFC 4034 §6.1), zero when they are equal. */
export function compareNameBytes(a: Uint8Array, aStart: number, b: Uint8Array, bStart: number): number {
  let leftInA = findLabels(a, aStart, labelsOfA);
  let leftInB = findLabels(b, bStart, labelsOfB);
  while (leftInA > 0 && leftInB > 0) {
    const order = compareLabels(a, labelsOfA[--leftInA], b, labelsOfB[--leftInB]);
    if (order !== 0) return order;
  }
  return leftInA - leftInB;
}

function findLabels(bytes: Uint8Array, start: number, offsets: Int32Array): number {
  let count = 0;
  for (let at = start; bytes[at] !== 0; at += 1 + bytes[at]) offsets[count++] = at;
  return count;
}

function compareLabels(a: Uint8Array, aAt: number, b: Uint8Array, bAt: number): number {
  for (let index = 1, last = Math.min(a[aAt], b[bAt]); index <= last; index++) {
    const order = LOWER[a[aAt + index]] - LOWER[b[bAt + index]];
    if (order !== 0) return order;
  }
  return a[aAt] - b[bAt];
}
