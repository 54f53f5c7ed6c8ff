import { Query, RequestKind } from "../../authority/query.js";
import type { Snapshot } from "../../build/snapshot.js";
import type { Client, Reply, RequestHandler } from "../../net/request.js";
import { Opcode } from "../../wire/codes.js";
import type { Middleware } from "../middleware.js";
import type { Primary, PrimaryOptions } from "./primary.js";

/** Transfers, NOTIFY, updates and TSIG. Their code is loaded once a rule or a signed request calls for it. */
export class Replicator implements Middleware {
  readonly #options: PrimaryOptions;
  readonly #query = new Query();
  #snapshot: Snapshot;
  #primary: Promise<Primary> | undefined;

  constructor(snapshot: Snapshot, options: PrimaryOptions) {
    this.#snapshot = snapshot;
    this.#options = options;
  }

  async publish(snapshot: Snapshot): Promise<void> {
    this.#snapshot = snapshot;
    if (this.#primary || this.#hasRules) (await this.#load()).publish(snapshot);
  }

  intercept(request: Uint8Array, client: Client, next: RequestHandler): Reply | Promise<Reply> {
    const query = this.#query;
    const isOurs =
      query.read(request, request.length) === RequestKind.SPECIAL &&
      (query.hasTsig || (this.#hasRules && (query.opcode === Opcode.QUERY || query.opcode === Opcode.UPDATE)));
    return isOurs ? this.#load().then((primary) => primary.respond(request, client, next)) : next(request, client);
  }

  async close(): Promise<void> {
    (await this.#primary)?.close();
  }

  get #hasRules(): boolean {
    return this.#snapshot.replication.zones.size > 0;
  }

  #load(): Promise<Primary> {
    this.#primary ??= import("./primary.js").then(({ Primary }) => new Primary(this.#snapshot, this.#options));
    return this.#primary;
  }
}
