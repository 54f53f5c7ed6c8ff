import type { Transport } from "../../authority/authority.js";
import { QueryCounters } from "../../authority/counters.js";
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
  readonly #counterSets = new Map<Transport, QueryCounters[]>();

  /** One for each pair of transport and response code that has occurred. */
  get totals(): QueryCount[] {
    const totals = [...this.#counterSets.keys()].flatMap((transport) =>
      [...Object.values(Rcode), undefined].map((rcode) => ({
        transport,
        rcode: outcomeName(rcode),
        count: this.sum((counters) => counters.replies(rcode), transport),
      })),
    );
    return totals.filter(({ count }) => count > 0);
  }

  /** For one thread to count in. */
  newCounters(transport: Transport): QueryCounters {
    const counters = new QueryCounters();
    this.#counterSets.set(transport, [...(this.#counterSets.get(transport) ?? []), counters]);
    return counters;
  }

  /** Over all threads, for one transport or for all. */
  sum(read: (counters: QueryCounters) => number, transport?: Transport): number {
    const counterSets = transport ? (this.#counterSets.get(transport) ?? []) : [...this.#counterSets.values()].flat();
    return counterSets.reduce((sum, counters) => sum + read(counters), 0);
  }
}
