import { lowerByte, type Name, namesEqual } from "../wire/name.js";

const [HASH, ID_PLUS_ONE, SLOT_SIZE] = [0, 1, 2];

/** Numbers names from 0 in the order met, whatever their letter case. Quicker and smaller than a Map in large zones. */
export class OwnerIndex {
  /** Each name as it was first spelled. */
  readonly names: Name[] = [];
  #slots = new Int32Array(16 * SLOT_SIZE);
  /** The name met last. Most are added or asked for several times in a row. */
  #recent = 0;

  find(name: Name): number | undefined {
    if (this.#isRecent(name)) return this.#recent;
    const stored = this.#slots[this.#slotFor(hashOf(name), name) + ID_PLUS_ONE];
    if (stored === 0) return undefined;
    this.#recent = stored - 1;
    return this.#recent;
  }

  findOrAdd(name: Name): number {
    if (this.#isRecent(name)) return this.#recent;
    // At most half full, so that probe runs stay short.
    if (2 * this.names.length * SLOT_SIZE === this.#slots.length) this.#grow();
    const hash = hashOf(name);
    const slot = this.#slotFor(hash, name);
    this.#slots[slot + HASH] = hash;
    this.#slots[slot + ID_PLUS_ONE] ||= this.names.push(name);
    this.#recent = this.#slots[slot + ID_PLUS_ONE] - 1;
    return this.#recent;
  }

  #isRecent(name: Name): boolean {
    return this.#recent < this.names.length && name === this.names[this.#recent];
  }

  /** The slot that holds `name`, or else the first free one. */
  #slotFor(hash: number, name?: Name): number {
    const slots = this.#slots;
    const mask = slots.length - SLOT_SIZE;
    for (let slot = hash & mask; ; slot = (slot + SLOT_SIZE) & mask) {
      const stored = slots[slot + ID_PLUS_ONE];
      if (stored === 0 || (name && slots[slot + HASH] === hash && namesEqual(name, this.names[stored - 1])))
        return slot;
    }
  }

  #grow(): void {
    const old = this.#slots;
    this.#slots = new Int32Array(old.length * 2);
    for (let from = 0; from < old.length; from += SLOT_SIZE) {
      if (old[from + ID_PLUS_ONE] === 0) continue;
      const slot = this.#slotFor(old[from + HASH]);
      this.#slots[slot + HASH] = old[from + HASH];
      this.#slots[slot + ID_PLUS_ONE] = old[from + ID_PLUS_ONE];
    }
  }
}

/** FNV-1a, with its better-mixed high bits folded down. */
function hashOf(name: Name): number {
  let hash = 0x811c9dc5 | 0;
  for (let at = 0; at < name.length; at++) hash = Math.imul(hash ^ lowerByte(name.charCodeAt(at)), 0x01000193);
  return hash ^ (hash >>> 15);
}
