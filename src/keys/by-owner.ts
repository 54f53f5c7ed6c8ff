import type { KeyPurpose } from "./key-index.js";

/** A list for each purpose and owner. */
export class ByOwner<Item> {
  readonly #lists = new Map<KeyPurpose, Map<string, Item[]>>();

  /** The list itself, which starts empty. */
  of(purpose: KeyPurpose, owner: string): Item[] {
    let owners = this.#lists.get(purpose);
    if (!owners) {
      owners = new Map();
      this.#lists.set(purpose, owners);
    }
    let list = owners.get(owner);
    if (!list) {
      list = [];
      owners.set(owner, list);
    }
    return list;
  }
}
