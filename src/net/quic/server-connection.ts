import { Readable } from "node:stream";
import type { native } from "@infisical/quic";
import type { Clock } from "../../common/clock.js";
import type { Client, MessageSequence, Service } from "../request.js";
import { DoqError, type QuicConnection, quicAddress } from "./quiche.js";
import { feed, QuicSession } from "./session.js";
import type { SniSelector } from "./sni-selector.js";
import { Transactions } from "./transactions.js";

/** A NAT can give a client a new port (RFC 9000 §9.3). */
const MAX_PATHS = 4;

export interface ConnectionContext {
  readonly local: native.Host;
  readonly service: Service;
  readonly clock: Clock;
  onProgress(): void;
  onEnd(): void;
}

interface Established {
  readonly connection: QuicConnection;
  readonly session: QuicSession;
  readonly transactions: Transactions;
}

/** One client's QUIC connection, from its first datagram. */
export class ServerConnection {
  readonly #client: Client;
  readonly #context: ConnectionContext;
  /** The datagrams for each address that the client has come from, the longest unused first. */
  readonly #paths = new Map<string, Readable>();
  #selector: SniSelector | undefined;
  #established: Established | undefined;

  constructor(selector: SniSelector, client: Client, context: ConnectionContext) {
    this.#selector = selector;
    this.#client = client;
    this.#context = context;
  }

  get awaitsHandler(): boolean {
    return this.#established?.transactions.awaitsHandler ?? false;
  }

  /** The first datagram from an address gets, as its reply, all that will ever be sent there. */
  receive(datagram: Uint8Array, { address, port }: Client): MessageSequence | undefined {
    const from = quicAddress(address, port);
    const newPath = this.#usePath(pathKey(from));
    if (this.#established) feed(this.#established.connection, datagram, from, this.#context.local);
    const greeted = this.#selector?.receive(datagram, from, this.#context.local);
    if (greeted) this.#establish(greeted);
    this.#established?.transactions.advance();
    return newPath;
  }

  destroy(): void {
    this.#established?.session.close(DoqError.NONE);
    this.#established?.transactions.abandon();
    for (const key of this.#paths.keys()) this.#endPath(key);
  }

  #establish(connection: QuicConnection): void {
    const { service, clock, onProgress, onEnd } = this.#context;
    const send = (datagram: Uint8Array, to: native.Host): void => void this.#paths.get(pathKey(to))?.push(datagram);
    const session = new QuicSession(connection, clock, { send, onEnd });
    this.#selector = undefined;
    this.#established = {
      connection,
      session,
      transactions: new Transactions(session, this.#client, service, onProgress),
    };
  }

  /** Returns the path if it is new. */
  #usePath(key: string): Readable | undefined {
    const known = this.#paths.get(key);
    const path = known ?? new Readable({ objectMode: true, read: () => undefined });
    this.#paths.delete(key);
    this.#paths.set(key, path);
    const [longestUnused] = this.#paths.keys();
    if (this.#paths.size > MAX_PATHS) this.#endPath(longestUnused);
    return known ? undefined : path;
  }

  #endPath(key: string): void {
    this.#paths.get(key)?.push(null);
    this.#paths.delete(key);
  }
}

function pathKey({ host, port }: native.Host): string {
  return `${host} ${port}`;
}
