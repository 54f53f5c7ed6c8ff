// An agent's or ODAR key is replaced at once: its public half travels in the same record as its signature.
import type { KeyEntry } from "./key-index.js";
import type { KeyStore } from "./key-store.js";

export const FIRST_KEY_ID = "key-1";

/** The key that a declaration with this id signs with: the one of that id, or whichever has replaced it since. */
export function currentKey(keys: readonly KeyEntry[], id: string | undefined): KeyEntry | undefined {
  if (id === undefined) return keys.at(-1);
  let current: KeyEntry | undefined;
  for (const key of keys) if (current ? key.replaces === current.id : key.id === id) current = key;
  return current;
}

export function rotateKey(store: KeyStore, { purpose, owner, id, algorithm = "Ed25519" }: KeyEntry): KeyEntry {
  const taken = new Set(store.list(purpose, owner).map((key) => key.id));
  let next = successorId(id);
  while (taken.has(next)) next = successorId(next);
  return store.create(purpose, owner, next, algorithm, id);
}

/** `key-1` leads to `key-2`. Other digits may be a date, so `key-2025-01` leads to `key-2025-01-r2`. */
function successorId(id: string): string {
  const [, stem, count] = /^(key-|.*-r)([1-9]\d{0,2})$/s.exec(id) ?? [id, `${id}-r`, "1"];
  return `${stem}${Number(count) + 1}`;
}
