// What the profiles' defects share.

import type { Name } from "../wire/name.js";
import { namesEqual } from "../wire/name.js";

export function isOrAny(name: Name, wanted: Name | undefined): boolean {
  return wanted === undefined || namesEqual(name, wanted);
}

/** The same bytes, but for the last. Doing it twice does not undo it, since two defects may meet in one record. */
export function altered(bytes: Uint8Array): Buffer {
  const copy = Buffer.from(bytes);
  copy[copy.length - 1] += 1;
  return copy;
}
