import { connect, type Socket } from "node:net";
import type { Clock } from "../common/clock.js";
import { type Endpoint, formatEndpoint } from "../common/endpoint.js";
import { NetworkError } from "../common/remote.js";
import { FrameReader } from "../net/stream/frames.js";
import { ByteWriter } from "../wire/bytes.js";
import type { Message } from "../wire/message.js";
import type { TsigKey } from "../wire/tsig-exchange.js";
import { withDeadline } from "./deadline.js";
import { SignedQuery } from "./signed-query.js";

/** A server may sign its zone again before it answers an update. */
const TIMEOUT = 30_000;

/** One TCP connection for a series of signed requests, asked one at a time. The first request opens it. */
export class SignedConnection {
  readonly #server: Endpoint;
  readonly #key: TsigKey;
  readonly #clock: Clock;
  readonly #frames = new FrameReader();
  #socket: Socket | undefined;
  #chunks: AsyncIterator<Buffer> | undefined;

  constructor(server: Endpoint, key: TsigKey, clock: Clock) {
    this.#server = server;
    this.#key = key;
    this.#clock = clock;
  }

  /** Rejects with a NetworkError. */
  ask(request: Partial<Message>): Promise<Message> {
    return withDeadline(formatEndpoint(this.#server), { timeout: TIMEOUT }, async () => {
      const query = new SignedQuery(request, this.#key, this.#clock);
      this.#socket ??= connect({ host: this.#server.address, port: this.#server.port, noDelay: true });
      this.#chunks ??= this.#socket[Symbol.asyncIterator]();
      this.#socket.write(new ByteWriter().u16(query.bytes.length).bytes(query.bytes).view());
      return query.read(await this.#nextMessage(this.#chunks));
    });
  }

  close(): void {
    this.#socket?.destroy();
  }

  async #nextMessage(chunks: AsyncIterator<Buffer>): Promise<Uint8Array> {
    for (;;) {
      const message = this.#frames.next();
      if (message) return message;
      const { done, value } = await chunks.next();
      if (done) throw new NetworkError(`${formatEndpoint(this.#server)} closed the connection without a reply`);
      this.#frames.push(value);
    }
  }
}
