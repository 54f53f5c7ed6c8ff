import type { CodePoints } from "../wire/codes.js";
import { MAX_MESSAGE_BYTES } from "../wire/message.js";
import { MessageWriter } from "../wire/message-writer.js";
import type { Zone } from "../zone/zone.js";
import { Lookup } from "./lookup.js";
import { Query, Verdict } from "./query.js";
import { NO_SUCH_ZONE, type Rejection, rejectionOf } from "./rejections.js";
import { Response } from "./response.js";

export type Transport = "udp" | "tcp" | "tls" | "https" | "quic";

export interface AuthorityData {
  readonly zones: readonly Zone[];
  readonly codePoints: CodePoints;
  /** The longest UDP reply, from 512 to 4096 bytes. The default, 1232, is not fragmented on any IPv6 path. */
  readonly udpSize?: number;
}

const MIN_UDP_SIZE = 512;
const DEFAULT_UDP_SIZE = 1232;
const MAX_UDP_SIZE = 4096;

const scratch = new MessageWriter(new Uint8Array(MAX_MESSAGE_BYTES));

/** Answers queries from a fixed set of zones. */
export class Authority {
  readonly #udpSize: number;
  readonly #query = new Query();
  readonly #response: Response;
  readonly #lookup: Lookup;

  constructor({ zones, codePoints, udpSize = DEFAULT_UDP_SIZE }: AuthorityData) {
    this.#udpSize = Math.min(Math.max(udpSize, MIN_UDP_SIZE), MAX_UDP_SIZE);
    this.#response = new Response(this.#udpSize);
    this.#lookup = new Lookup(zones, codePoints.dnst, this.#response);
  }

  /** The reply to any bytes at all, or nothing when they deserve none. */
  respond(request: Uint8Array, transport: Transport): Uint8Array | undefined {
    if (this.#query.read(request, request.length) === Verdict.IGNORE) return undefined;
    const reply = Buffer.allocUnsafe(this.respondInto(scratch, this.#query, transport));
    reply.set(scratch.view());
    return reply;
  }

  /**
   * Writes the reply to a query that is not to be ignored, and returns its length. Only NSEC3 proofs allocate. The
   * writer's buffer needs room for the longest reply that the transport allows.
   */
  respondInto(writer: MessageWriter, query: Query, transport: Transport): number {
    const response = this.#response;
    response.begin(query, writer, transport === "udp" ? this.#udpLimit(query) : MAX_MESSAGE_BYTES);
    const rejection = rejectionOf(query);
    if (rejection) return this.#reject(query, rejection);
    return this.#lookup.run(writer.words, query.type) ? response.finish(query) : this.#reject(query, NO_SUCH_ZONE);
  }

  #reject(query: Query, { rcode, reason }: Rejection): number {
    this.#response.rcode = rcode;
    return this.#response.finish(query, reason);
  }

  /** RFC 6891 §6.2.3, §6.2.5. */
  #udpLimit({ hasEdns, udpSize }: Query): number {
    return hasEdns ? Math.min(Math.max(udpSize, MIN_UDP_SIZE), this.#udpSize) : MIN_UDP_SIZE;
  }
}
