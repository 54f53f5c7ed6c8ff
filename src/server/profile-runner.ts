import type { Snapshot } from "../build/snapshot.js";
import type { Client, Reply, RequestHandler } from "../net/request.js";
import type { BackgroundTask, RequestMiddleware, TaskContext } from "../profiles/hooks.js";
import type { ProfileKey, Summaries } from "../profiles/list.js";
import { PROFILES } from "../profiles/list.js";
import type { Name } from "../wire/name.js";
import type { Middleware } from "./middleware.js";
import { throughMiddleware } from "./middleware.js";

/** Runs the profiles' request middleware and background tasks. Each is loaded when a Snapshot first needs it. */
export class ProfileRunner implements Middleware {
  readonly #context: TaskContext;
  readonly #middleware = new Map<ProfileKey, RequestMiddleware<unknown, object>>();
  readonly #tasks = new Map<ProfileKey, BackgroundTask<unknown>>();

  #summaries: Summaries | undefined;

  constructor(context: TaskContext) {
    this.#context = context;
  }

  /** The lower-cased names of the service instances that tasks have taken out of service. */
  get withdrawn(): Set<Name> {
    return new Set([...this.#tasks.values()].flatMap(({ withdrawn }) => [...withdrawn]));
  }

  /** Before the listeners answer from the Snapshot, so that no query escapes its checks. */
  async prepareFor({ zones, summaries, settings }: Snapshot): Promise<void> {
    for (const { key, middleware } of PROFILES) {
      if (!this.#middleware.has(key) && middleware?.ednsOption({ ...settings }) !== undefined) {
        this.#middleware.set(key, await middleware.start(this.#context.clock));
      }
      this.#middleware.get(key)?.publish({ zones: zones.map(({ zone }) => zone), summaries: summaries[key], settings });
    }
  }

  async publish({ summaries, settings }: Snapshot): Promise<void> {
    if (summaries === this.#summaries) return;
    this.#summaries = summaries;
    for (const { key, task } of PROFILES) {
      if (!this.#tasks.has(key) && task && summaries[key].some(task.isNeededFor))
        this.#tasks.set(key, await task.start(this.#context));
      this.#tasks.get(key)?.update(summaries[key], settings.mdns);
    }
  }

  intercept(request: Uint8Array, client: Client, next: RequestHandler): Reply | Promise<Reply> {
    return throughMiddleware([...this.#middleware.values()], next)(request, client);
  }

  close(): void {
    for (const running of [...this.#middleware.values(), ...this.#tasks.values()]) running.close();
  }
}
