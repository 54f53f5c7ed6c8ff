import type { Duplex } from "node:stream";
import type { Clock } from "../../common/clock.js";
import { type ConnectionLimits, ConnectionTable } from "../connection-table.js";
import type { Client, Service } from "../request.js";
import { Connection } from "./connection.js";

const DEFAULT_LIMITS: ConnectionLimits = { connections: 1024, idleMilliseconds: 10_000 };

/** Serves DNS on TCP or TLS sockets. */
export class ConnectionPool {
  readonly #service: Service;
  readonly #connections: ConnectionTable<Duplex, Connection>;

  constructor(service: Service, clock: Clock, limits: ConnectionLimits = DEFAULT_LIMITS) {
    this.#service = service;
    this.#connections = new ConnectionTable(clock, limits);
  }

  serve(socket: Duplex, client: Client): void {
    const connections = this.#connections;
    connections.add(socket, new Connection(socket, client, this.#service, () => connections.touch(socket)));
    socket.once("close", () => connections.drop(socket));
  }

  close(): void {
    this.#connections.close();
  }
}
