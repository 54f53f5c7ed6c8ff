import type { Duplex } from "node:stream";
import type { Cancel, Clock } from "../../common/clock.js";
import type { Client, Service } from "../request.js";
import { Connection } from "./connection.js";

export interface StreamLimits {
  readonly connections: number;
  /** How long a client may go without completing a request or taking a reply. */
  readonly idleMilliseconds: number;
}

const DEFAULT_LIMITS: StreamLimits = { connections: 1024, idleMilliseconds: 10_000 };

/** Serves DNS on TCP or TLS sockets, within limits on their number and idle time (RFC 7766 §6.2.2, §6.2.3). */
export class ConnectionPool {
  readonly #service: Service;
  readonly #clock: Clock;
  readonly #limits: StreamLimits;
  /** When each connection last made progress, the longest idle first. */
  readonly #lastProgress = new Map<Connection, number>();
  #cancelSweep: Cancel | undefined;

  constructor(service: Service, clock: Clock, limits: StreamLimits = DEFAULT_LIMITS) {
    this.#service = service;
    this.#clock = clock;
    this.#limits = limits;
  }

  serve(socket: Duplex, client: Client): void {
    // Turning the newcomer away would let idle connections lock everyone out (RFC 7766 §10).
    if (this.#lastProgress.size >= this.#limits.connections) {
      const [longestIdle] = this.#lastProgress.keys();
      this.#drop(longestIdle);
    }
    const connection: Connection = new Connection(socket, client, this.#service, () => this.#touch(connection));
    this.#lastProgress.set(connection, this.#clock.elapsed());
    socket.once("close", () => this.#lastProgress.delete(connection));
    if (!this.#cancelSweep) this.#sweep();
  }

  close(): void {
    this.#cancelSweep?.();
    this.#cancelSweep = undefined;
    for (const connection of this.#lastProgress.keys()) this.#drop(connection);
  }

  #touch(connection: Connection): void {
    if (this.#lastProgress.delete(connection)) this.#lastProgress.set(connection, this.#clock.elapsed());
  }

  #drop(connection: Connection): void {
    this.#lastProgress.delete(connection);
    connection.destroy();
  }

  #sweep(): void {
    this.#cancelSweep = undefined;
    for (const [connection, since] of this.#lastProgress) {
      const left = since + this.#limits.idleMilliseconds - this.#clock.elapsed();
      if (left > 0) {
        this.#cancelSweep = this.#clock.after(left, () => this.#sweep());
        return;
      }
      if (connection.awaitsHandler) this.#touch(connection);
      else this.#drop(connection);
    }
  }
}
