import { Resolver } from "node:dns/promises";
import { channelOf, EXEMPT } from "./channel.js";

export interface Timeouts {
  /** Milliseconds for the first try. */
  readonly timeout: number;
  readonly tries: number;
}

/** c-ares cuts a longer try down to this. */
const LONGEST_TRY = 5000;
const QUERY_METHODS = Object.getOwnPropertyNames(Resolver.prototype).filter((name) => /^(resolve|reverse)/.test(name));

/**
 * After three replies c-ares ignores its `timeout` and goes by their speed (ares_metrics.c), so a test's outcome would
 * depend on the tests before it. This Resolver gives each query a new channel.
 */
export function steadyResolver(server: string, { timeout, tries }: Timeouts): Resolver {
  const options = { timeout: Math.min(timeout, LONGEST_TRY), tries: tries * Math.ceil(timeout / LONGEST_TRY) };
  const asking = new Set<Resolver>();
  let localAddresses: Parameters<Resolver["setLocalAddress"]> | undefined;

  function resolverFor(servers: readonly string[]): Resolver {
    const resolver = new Resolver(options);
    channelOf(resolver)[EXEMPT] = true;
    resolver.setServers(servers);
    if (localAddresses) resolver.setLocalAddress(...localAddresses);
    return resolver;
  }

  function ask(method: string, values: unknown[]): Promise<unknown> {
    const fresh = resolverFor(steady.getServers());
    const answer: Promise<unknown> = Reflect.apply(Reflect.get(fresh, method), fresh, values);
    asking.add(fresh);
    return answer.finally(() => asking.delete(fresh));
  }

  const steady = resolverFor([server]);
  for (const method of QUERY_METHODS) Reflect.set(steady, method, (...values: unknown[]) => ask(method, values));
  steady.cancel = () => {
    for (const resolver of asking) resolver.cancel();
  };
  steady.setLocalAddress = (...addresses) => {
    Resolver.prototype.setLocalAddress.apply(steady, addresses);
    localAddresses = addresses;
  };
  return steady;
}
