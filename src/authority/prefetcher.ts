import { HEADER_BYTES } from "../wire/message.js";
import type { Zone } from "../zone/zone.js";
import type { Query } from "./query.js";
import { ZoneIndex } from "./zone-index.js";

const CACHE_LINE_BYTES = 64;
/** About the size of a signed name's records. */
const NODE_BYTES = 6 * CACHE_LINE_BYTES;

/**
 * Brings the nodes that a batch of queries will need into the CPU's cache. It changes no answer.
 *
 * A look-up waits for memory twice, for the hash table and then for the node. In the short loops here, the waits of
 * many queries overlap.
 */
export class Prefetcher {
  /** Keeps the compiler from dropping the reads. */
  checksum = 0;
  readonly #index: ZoneIndex;
  readonly #zones: Zone[] = [];
  /** For each query, its slot in the hash table and later its node. */
  readonly #places: number[] = [];
  #count = 0;

  constructor(zones: readonly Zone[]) {
    this.#index = new ZoneIndex(zones);
  }

  /** `request` holds an ordinary query that `query` has read. */
  add(request: DataView, { questionEnd, type }: Query): void {
    const zone = this.#index.zoneFor(request, HEADER_BYTES, questionEnd - 4, type);
    if (!zone) return;
    this.#zones[this.#count] = zone;
    this.#places[this.#count++] = zone.firstSlotFor(request, HEADER_BYTES, questionEnd - 4);
  }

  fetch(): void {
    const zones = this.#zones;
    const places = this.#places;
    const count = this.#count;
    let checksum = 0;
    for (let index = 0; index < count; index++) places[index] = zones[index].buffers.slots[places[index]];
    for (let index = 0; index < count; index++) {
      const { data } = zones[index];
      const end = Math.min(places[index] + NODE_BYTES, data.length);
      for (let at = places[index]; at < end; at += CACHE_LINE_BYTES) checksum ^= data[at];
    }
    this.checksum = checksum;
    this.#count = 0;
  }
}
