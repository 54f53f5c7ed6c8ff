import type { Transport } from "../../authority/authority.js";
import { Tally } from "../../authority/counters.js";
import { Rcode } from "../../wire/codes.js";
import { outcomeName } from "./query-watch.js";

export interface QueryCount {
  readonly transport: Transport;
  /** As `outcomeName` gives it. */
  readonly rcode: string;
  readonly count: number;
}

/** How many requests have come since the start, on every thread. */
export class QueryCounts {
  readonly #tallies = new Map<Transport, Tally[]>();

  /** One for each pair of transport and response code that has occurred. */
  get totals(): QueryCount[] {
    const totals = [...this.#tallies.keys()].flatMap((transport) =>
      [...Object.values(Rcode), undefined].map((rcode) => ({
        transport,
        rcode: outcomeName(rcode),
        count: this.sum((tally) => tally.replies(rcode), transport),
      })),
    );
    return totals.filter(({ count }) => count > 0);
  }

  /** For one thread to count in. */
  newTally(transport: Transport): Tally {
    const tally = new Tally();
    this.#tallies.set(transport, [...(this.#tallies.get(transport) ?? []), tally]);
    return tally;
  }

  /** Over all threads, for one transport or for all. */
  sum(read: (tally: Tally) => number, transport?: Transport): number {
    const tallies = transport ? (this.#tallies.get(transport) ?? []) : [...this.#tallies.values()].flat();
    return tallies.reduce((sum, tally) => sum + read(tally), 0);
  }
}
