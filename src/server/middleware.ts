import type { Snapshot } from "../build/snapshot.js";
import type { Client, Reply, RequestHandler } from "../net/request.js";

/** Something that runs beside the listeners and follows the Snapshot in service. */
export interface Middleware {
  /** Called with the first Snapshot and with each later one, once the listeners answer from it. */
  publish?(snapshot: Snapshot): void | Promise<void>;
  /** Sees each request that reaches this thread. It replies by itself, or asks `next`. */
  intercept?(request: Uint8Array, client: Client, next: RequestHandler): Reply | Promise<Reply>;
  close?(): void | Promise<void>;
}

/** The first in the list sees a request first. */
export function throughMiddleware(
  chain: readonly Pick<Middleware, "intercept">[],
  last: RequestHandler,
): RequestHandler {
  return chain.reduceRight<RequestHandler>((next, middleware) => {
    const intercept = middleware.intercept?.bind(middleware);
    return intercept ? (request, client) => intercept(request, client, next) : next;
  }, last);
}
