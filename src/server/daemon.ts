import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { ZoneUpdate } from "../authority/policy.js";
import type { Adjustments } from "../build/prepare.js";
import type { Snapshot } from "../build/snapshot.js";
import type { Cancel } from "../common/clock.js";
import { concernsState } from "../common/problems.js";
import { INDEX_FILE } from "../keys/key-index.js";
import { Advertiser } from "./advertiser.js";
import { Builder, type BuilderOptions, type SnapshotSource } from "./building/builder.js";
import { InputWatcher } from "./building/input-watcher.js";
import type { Notify } from "./events.js";
import { Listeners } from "./listeners.js";
import type { Middleware } from "./middleware.js";
import type { QueryCounts } from "./monitoring/query-counts.js";
import { ProfileRunner } from "./profile-runner.js";
import { Replicator } from "./replication/replicator.js";

export interface DaemonOptions extends BuilderOptions {
  /** The default builds the sources on this thread. */
  readonly builder?: SnapshotSource;
  /** Threads for UDP. With none, this thread answers. */
  readonly workers: number;
  /** Reload when an input changes. */
  readonly watch: boolean;
  readonly notify: Notify;
  /** They see requests before the built-in middleware does. */
  readonly middleware?: readonly Middleware[];
  /** Where to count the requests. */
  readonly counts?: QueryCounts;
}

/** The wall clock can jump and a machine can sleep, so no wait for a renewal is longer than this. */
const LONGEST_WAIT = 3_600_000;
const RETRY_DELAY = 60_000;

/** A running zonecast. It keeps one good Snapshot in service on every channel. */
export class Daemon {
  readonly listeners: Listeners;
  readonly advertiser: Advertiser;
  readonly #options: DaemonOptions;
  readonly #builder: SnapshotSource;
  readonly #watcher: InputWatcher;
  /** The middleware for requests that the zones alone cannot answer. */
  readonly #handlers: readonly Middleware[];
  readonly #middleware: readonly Middleware[];
  #snapshot: Snapshot;
  /** What the Snapshot in service was built with. */
  #adjustments: Adjustments = {};
  #keyIndexStamp: string | undefined;
  readonly #profiles: ProfileRunner;
  #cancelRefresh: Cancel | undefined;
  #cancelRetry: Cancel | undefined;
  /** Changes take their turn here. */
  #queue: Promise<unknown> = Promise.resolve();
  #closing: Promise<void> | undefined;

  /** Rejects with an InputError or a UserError, and then leaves nothing open. */
  static async start(options: DaemonOptions): Promise<Daemon> {
    const builder: SnapshotSource = options.builder ?? new Builder(options);
    const snapshot = await builder.load({}).catch(async (thrown: unknown) => {
      await builder.close?.();
      throw thrown;
    });
    const daemon = new Daemon(options, builder, snapshot);
    try {
      await daemon.#inTurn(() => daemon.#open());
      return daemon;
    } catch (thrown) {
      await daemon.close();
      throw thrown;
    }
  }

  private constructor(options: DaemonOptions, builder: SnapshotSource, snapshot: Snapshot) {
    const { storage, clock, notify } = options;
    this.#options = options;
    this.#builder = builder;
    this.#snapshot = snapshot;
    this.listeners = new Listeners(snapshot, clock, notify, options.counts);
    this.advertiser = new Advertiser(storage, clock, notify);
    const replicator = new Replicator(snapshot, { storage, clock, notify, applyUpdate: (plan) => this.#update(plan) });
    this.#profiles = new ProfileRunner({ clock, notify, onChange: () => this.#refresh() });
    this.#handlers = [replicator, this.#profiles];
    this.#middleware = [...(options.middleware ?? []), ...this.#handlers, this.advertiser];
    this.#watcher = new InputWatcher(clock, () => this.reloadInBackground());
  }

  get snapshot(): Snapshot {
    return this.#snapshot;
  }

  /** Reads the sources again. If they are broken it rejects, and the last good Snapshot stays. */
  reload(): Promise<void> {
    return this.#inTurn(async () => {
      this.#watcher.stop();
      this.#cancelRetry?.();
      try {
        await this.#rebuild("load");
      } catch (thrown) {
        this.#recoverFrom(thrown as Error);
        throw thrown;
      } finally {
        this.#watchInputs();
      }
    });
  }

  /** As `reload`, with a failure going to `notify`. */
  reloadInBackground(): void {
    this.reload().catch((error: Error) => this.#options.notify({ kind: "build-failed", error }));
  }

  /** Waits for a change under way, says the mDNS goodbyes and releases everything. */
  close(): Promise<void> {
    this.#closing ??= this.#queue.then(async () => {
      this.#watcher.stop();
      this.#cancelRefresh?.();
      this.#cancelRetry?.();
      await Promise.all([
        ...this.#middleware.map((each) => each.close?.()),
        this.listeners.close(),
        this.#builder.close?.(),
      ]);
    });
    return this.#closing;
  }

  /** Once the server is stopping, the change is not made and the result is undefined. */
  #inTurn<Result>(change: () => Promise<Result>): Promise<Result | undefined> {
    const turn = this.#queue.then(() => (this.#closing ? undefined : change()));
    this.#queue = turn.catch(() => undefined);
    return turn;
  }

  async #open(): Promise<void> {
    await this.#profiles.prepareFor(this.#snapshot);
    await this.listeners.open(this.#options.workers, this.#options.middleware ?? [], this.#handlers);
    await this.#follow(this.#snapshot);
    this.#watchInputs();
  }

  #watchInputs(): void {
    if (this.#options.watch) this.#watcher.watch(this.#builder.stamps);
  }

  /** Sees to what a failed reload leaves undone. */
  #recoverFrom(failure: Error): void {
    const { clock, notify, watch } = this.#options;
    if (watch && concernsState(failure)) {
      // Nothing that is watched changes when a key is put back or space is freed.
      const reportIfNew = (error: Error): void => {
        if (error.message !== failure.message) notify({ kind: "build-failed", error });
      };
      this.#cancelRetry = clock.after(RETRY_DELAY, () => void this.reload().catch(reportIfNew));
    } else if (
      this.#lastKeyIndexStamp() !== this.#keyIndexStamp &&
      this.#snapshot.zones.some(({ version }) => version)
    ) {
      // A `keys` command must not wait for a broken edit to be mended.
      this.#refresh();
    }
  }

  /** As the last build, good or not, left the key index. */
  #lastKeyIndexStamp(): string | undefined {
    return this.#builder.stamps.get(join(this.#options.storage.location, INDEX_FILE));
  }

  async #rebuild(how: "load" | "refresh"): Promise<void> {
    const adjustments = { withdrawn: this.#profiles.withdrawn };
    const snapshot = await this.#builder[how](adjustments);
    this.#adjustments = adjustments;
    await this.#publish(snapshot, how === "refresh");
  }

  /** An update is planned against the Snapshot in service, so it is built from the same inputs. */
  #update(plan: (snapshot: Snapshot) => ZoneUpdate): Promise<ZoneUpdate | undefined> {
    return this.#inTurn(async () => {
      const update = plan(this.#snapshot);
      if (update.names.size > 0)
        await this.#publish(await this.#builder.refresh({ ...this.#adjustments, update }), true);
      return update;
    });
  }

  async #publish(snapshot: Snapshot, isRefresh: boolean): Promise<void> {
    const previous = this.#snapshot;
    this.#snapshot = snapshot;
    await this.#profiles.prepareFor(snapshot);
    await this.listeners.publish(snapshot);
    await this.#follow(snapshot);
    const { notify } = this.#options;
    notify({ kind: "published", snapshot, previous, isRefresh });
    for (const key of ["listen", "mdns"] as const) {
      if (isDeepStrictEqual(snapshot.settings[key], previous.settings[key])) continue;
      notify({ kind: "warning", message: `the change to "${key}" takes effect when zonecast is started again` });
    }
  }

  /** Brings renewals and the middleware into line with the Snapshot. */
  async #follow(snapshot: Snapshot): Promise<void> {
    this.#keyIndexStamp = this.#lastKeyIndexStamp();
    this.#refreshAt(snapshot.refreshAt);
    for (const each of this.#middleware) await each.publish?.(snapshot);
  }

  /** Also when the clock is set back to before `since`, as what was signed then is not valid yet. */
  #refreshAt(time: number, since: number = this.#options.clock.now()): void {
    const { clock } = this.#options;
    this.#cancelRefresh?.();
    if (!Number.isFinite(time)) return;
    const due = (): void =>
      clock.now() >= time || clock.now() < since ? this.#refresh() : this.#refreshAt(time, since);
    this.#cancelRefresh = clock.after(Math.min(Math.max(time - clock.now(), 0), LONGEST_WAIT), due);
  }

  #refresh(): void {
    const { clock, notify } = this.#options;
    void this.#inTurn(async () => {
      try {
        await this.#rebuild("refresh");
      } catch (thrown) {
        notify({ kind: "build-failed", error: thrown as Error, isRefresh: true });
        this.#refreshAt(clock.now() + RETRY_DELAY);
      }
    });
  }
}
