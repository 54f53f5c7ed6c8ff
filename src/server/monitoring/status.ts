import type { Failure, Snapshot } from "../../build/snapshot.js";
import type { Clock } from "../../common/clock.js";
import { hostText } from "../../wire/name.js";
import type { ServerEvent } from "../events.js";
import { QueryCounts } from "./query-counts.js";

export interface Reload {
  /** Milliseconds since 1970. */
  readonly at: number;
  /** Why it failed, if it did. */
  readonly error?: Error;
}

/** What has happened to a running server, for the admin listener to show. */
export class ServerStatus {
  readonly queries = new QueryCounts();
  readonly reloads = { success: 0, failure: 0 };
  isStopping = false;
  readonly #clock: Clock;
  #lastLoad: Reload;
  #failedRefresh: Reload | undefined;
  #failures: readonly Failure[] = [];

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#lastLoad = { at: clock.now() };
  }

  /** The last reading of the sources, or a renewal that has failed since. The start counts as a reading. */
  get lastReload(): Reload {
    return this.#failedRefresh ?? this.#lastLoad;
  }

  observe(event: ServerEvent): void {
    if (event.kind === "part-failed" && event.isAtStart) this.#failures = [...this.#failures, event.failure];
    if (event.kind !== "published" && event.kind !== "build-failed") return;
    const error = event.kind === "build-failed" ? event.error : undefined;
    const reload = { at: this.#clock.now(), error };
    const failures = event.kind === "published" ? event.snapshot.failures : this.#failures;
    const hasFailed = error || failures.length > (event.isRefresh ? this.#failures.length : 0);
    this.#failures = failures;
    this.reloads[hasFailed ? "failure" : "success"]++;
    // A refresh builds from the last good sources, so its success says nothing of a broken edit.
    this.#failedRefresh = event.isRefresh && error ? reload : undefined;
    if (!event.isRefresh) this.#lastLoad = reload;
  }

  /** Why queries should go to another server, if they should. */
  whyNotReady({ zones }: Snapshot): string | undefined {
    if (this.isStopping) return "stopping";
    const expired = zones.find(({ signing }) => signing && signing.expiresAt * 1000 <= this.#clock.now());
    return expired && `signatures have expired in the zone ${hostText(expired.zone.origin)}`;
  }
}
