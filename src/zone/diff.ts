import { asBuffer } from "../wire/bytes.js";
import type { Name } from "../wire/name.js";
import { compareNameBytes } from "../wire/name-bytes.js";
import { missingFrom, type ResourceRecord, recordsOf } from "../wire/record.js";
import type { Zone } from "./zone.js";

/** What differs at one name. A record whose TTL or letter case has changed is in both lists. */
export interface NameChange {
  readonly name: Name;
  readonly removed: readonly ResourceRecord[];
  readonly added: readonly ResourceRecord[];
}

const LONGEST_STRIDE = 4096;

/** The changes from one version of a zone to another, in canonical order of names. They are found as they are taken. */
export function* diffZones(before: Zone, after: Zone): Generator<NameChange> {
  const [old, current] = [new Cursor(before), new Cursor(after)];
  // Most of a zone is unchanged, so ever longer runs of nodes are compared as plain bytes.
  let stride = 1;
  while (old.left > 0 || current.left > 0) {
    const count = Math.min(stride, old.left, current.left);
    if (count > 0 && old.peek(count).equals(current.peek(count))) {
      old.skip(count);
      current.skip(count);
      stride = Math.min(2 * stride, LONGEST_STRIDE);
    } else if (count > 1) {
      stride = 1;
    } else {
      const order = old.compare(current);
      const change = changeBetween(order <= 0 ? old.take() : [], order >= 0 ? current.take() : []);
      if (change) yield change;
    }
  }
}

function changeBetween(old: readonly ResourceRecord[], current: readonly ResourceRecord[]): NameChange | undefined {
  const [removed, added] = [missingFrom(current, old), missingFrom(old, current)];
  const name = (added.at(0) ?? removed.at(0))?.name;
  return name && { name, removed, added };
}

/** A place in a zone's nodes, which lie in canonical order. */
class Cursor {
  readonly #zone: Zone;
  readonly #nodes: Uint32Array;
  readonly #data: Buffer;
  #index = 0;

  constructor(zone: Zone) {
    this.#zone = zone;
    this.#nodes = zone.buffers.nodes;
    this.#data = asBuffer(zone.data);
  }

  get left(): number {
    return this.#nodes.length - this.#index;
  }

  /** The bytes of the next `count` nodes. */
  peek(count: number): Buffer {
    return this.#data.subarray(this.#nodes[this.#index], this.#nodes.at(this.#index + count));
  }

  skip(count: number): void {
    this.#index += count;
  }

  take(): ResourceRecord[] {
    return this.#zone.rrsetsAt(this.#nodes[this.#index++]).flatMap(recordsOf);
  }

  /** Negative when this cursor's next name comes first. The end comes after every name. */
  compare(other: Cursor): number {
    if (this.left === 0 || other.left === 0) return other.left - this.left;
    return compareNameBytes(this.#data, this.#nameStart, other.#data, other.#nameStart);
  }

  get #nameStart(): number {
    return this.#zone.nameStart(this.#nodes[this.#index]);
  }
}
