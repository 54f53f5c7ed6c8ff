import type { Transport } from "../authority/authority.js";
import { type Exchange, outcomeOf } from "./query-watch.js";

export interface QueryCount {
  readonly transport: Transport;
  /** As `outcomeOf` names it. */
  readonly rcode: string;
  count: number;
}

/** How many requests have come since the start. */
export class QueryCounts {
  readonly #own = new Map<string, QueryCount>();
  readonly #sources: readonly (() => Iterable<QueryCount>)[];

  /** `sources` give the running totals of requests that this thread does not see. */
  constructor(...sources: (() => Iterable<QueryCount>)[]) {
    this.#sources = [() => this.#own.values(), ...sources];
  }

  /** One for each pair of transport and response code that has occurred. */
  get totals(): QueryCount[] {
    const totals = new Map<string, QueryCount>();
    for (const source of this.#sources) for (const each of source()) addTo(totals, each);
    return [...totals.values()];
  }

  count({ client: { transport }, reply }: Exchange): void {
    addTo(this.#own, { transport, rcode: outcomeOf(reply), count: 1 });
  }
}

function addTo(counts: Map<string, QueryCount>, more: QueryCount): void {
  const key = `${more.transport} ${more.rcode}`;
  const known = counts.get(key);
  if (known) known.count += more.count;
  else counts.set(key, { ...more });
}
