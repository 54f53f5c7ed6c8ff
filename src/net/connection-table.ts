import type { Cancel, Clock } from "../common/clock.js";
import { LIMITS } from "./listener.js";

interface Occupant {
  /** True while it is the handler, and not the client, that is slow. */
  readonly awaitsHandler: boolean;
  destroy(): void;
}

/** A listener's connections by key, within the limits on their number and idle time. */
export class ConnectionTable<Connection extends Occupant> {
  readonly #clock: Clock;
  /** The longest idle first. */
  readonly #entries = new Map<string, { readonly connection: Connection; readonly since: number }>();
  #cancelSweep: Cancel | undefined;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  get all(): Connection[] {
    return [...this.#entries.values()].map(({ connection }) => connection);
  }

  get(key: string): Connection | undefined {
    return this.#entries.get(key)?.connection;
  }

  /** When the table is full the longest idle goes, since otherwise idle connections could lock everyone out. */
  add(key: string, connection: Connection): void {
    this.drop(key);
    const [longestIdle] = this.#entries.keys();
    if (this.#entries.size >= LIMITS.connections) this.drop(longestIdle);
    this.#entries.set(key, { connection, since: this.#clock.elapsed() });
    if (!this.#cancelSweep) this.#sweep();
  }

  /** Notes that the connection has made progress. */
  touch(key: string): void {
    const connection = this.get(key);
    this.#entries.delete(key);
    if (connection) this.#entries.set(key, { connection, since: this.#clock.elapsed() });
  }

  drop(key: string): void {
    const connection = this.get(key);
    this.#entries.delete(key);
    connection?.destroy();
  }

  close(): void {
    this.#cancelSweep?.();
    for (const key of this.#entries.keys()) this.drop(key);
  }

  #sweep(): void {
    this.#cancelSweep = undefined;
    for (const [key, { connection, since }] of this.#entries) {
      const left = since + LIMITS.idleMilliseconds - this.#clock.elapsed();
      if (left > 0) {
        this.#cancelSweep = this.#clock.after(left, () => this.#sweep());
        return;
      }
      if (connection.awaitsHandler) this.touch(key);
      else this.drop(key);
    }
  }
}
