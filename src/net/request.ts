import type { Transport } from "../authority/authority.js";
import type { EdnsOption } from "../wire/message.js";

export interface Client {
  readonly address: string;
  readonly port: number;
  readonly transport: Transport;
  /** Over DoH. */
  readonly userAgent?: string;
  /** The address may be a proxy's, and then says nothing of who asks. */
  readonly mayBeProxy?: boolean;
  /** The COOKIE option that the replies to this request must carry (RFC 7873 §5.2). */
  readonly cookie?: EdnsOption;
}

/** Ends the connection after the replies already made. Over UDP it is silence. */
export const CLOSE = Symbol("close");

/** Messages that are made only as fast as the client takes them, as for a zone transfer. */
export type MessageSequence = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** `undefined` is silence. */
export type Reply = Uint8Array | undefined | MessageSequence | typeof CLOSE;

/** `request` is unchecked, and is the handler's to keep. */
export type RequestHandler = (request: Uint8Array, client: Client) => Reply | Promise<Reply>;

export interface Service {
  readonly handler: RequestHandler;
  /** Hears of requests that the handler is about to get all at once. It may only make them quicker to answer. */
  anticipate?(requests: readonly Uint8Array[]): void;
  /** Hears of what the handler throws and of failing sockets. A client's misbehaviour is no error. */
  onError(error: Error): void;
}

/** Calls the handler. If it fails, that is reported and the reply is CLOSE. */
export function replyTo(request: Uint8Array, client: Client, service: Service): Reply | Promise<Reply> {
  try {
    const reply = service.handler(request, client);
    return reply instanceof Promise ? reply.catch((thrown) => reportFailure(thrown, service)) : reply;
  } catch (thrown) {
    return reportFailure(thrown, service);
  }
}

export function reportFailure(thrown: unknown, service: Service): typeof CLOSE {
  service.onError(thrown instanceof Error ? thrown : new Error(String(thrown)));
  return CLOSE;
}
