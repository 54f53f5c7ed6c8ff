import { append } from "../common/lists.js";
import type { KeyPurpose } from "./key-index.js";

const NOTHING: readonly never[] = [];

/** A list for each purpose and owner. */
export class ByOwner<Item extends { readonly purpose: KeyPurpose; readonly owner: string }> {
  readonly #lists = new Map<KeyPurpose, Map<string, Item[]>>();

  constructor(items: readonly Item[] = NOTHING) {
    for (const item of items) this.add(item);
  }

  /** In the order added. */
  of(purpose: KeyPurpose, owner: string): readonly Item[] {
    return this.#lists.get(purpose)?.get(owner) ?? NOTHING;
  }

  add(item: Item): void {
    const owners = this.#lists.get(item.purpose) ?? new Map<string, Item[]>();
    if (owners.size === 0) this.#lists.set(item.purpose, owners);
    append(owners, item.owner, item);
  }
}
