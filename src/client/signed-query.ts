import type { Clock } from "../common/clock.js";
import { NetworkError } from "../common/remote.js";
import { WireError } from "../wire/errors.js";
import type { Message } from "../wire/message.js";
import { encodeMessage } from "../wire/message-codec.js";
import { formatHost } from "../wire/name.js";
import { splitTsig, TsigError, tsigErrorName } from "../wire/tsig.js";
import { TsigExchange, type TsigKey } from "../wire/tsig-exchange.js";
import { readReply, withRandomId } from "./query.js";

/** One request, signed if there is a key, and the check of its reply (RFC 8945 §5.4). */
export class SignedQuery {
  readonly bytes: Uint8Array;
  readonly #query: Partial<Message>;
  readonly #exchange: TsigExchange | undefined;
  readonly #clock: Clock;

  constructor(query: Partial<Message>, key: TsigKey | undefined, clock: Clock) {
    this.#query = withRandomId(query);
    this.#exchange = key && new TsigExchange(key);
    this.#clock = clock;
    const unsigned = encodeMessage(this.#query);
    this.bytes = this.#exchange?.sign(unsigned, clock.now()) ?? unsigned;
  }

  /** Throws a NetworkError unless `bytes` is the server's own reply. */
  read(bytes: Uint8Array): Message {
    const reply = readReply(bytes, this.#query);
    try {
      if (this.#exchange) this.#verify(bytes, this.#exchange);
    } catch (thrown) {
      throw thrown instanceof WireError ? new NetworkError(`the reply is malformed: ${thrown.message}`) : thrown;
    }
    return reply;
  }

  #verify(bytes: Uint8Array, exchange: TsigExchange): void {
    const key = `the TSIG key ${formatHost(exchange.key.name)}`;
    const signed = splitTsig(bytes);
    if (!signed) throw new NetworkError(`the reply is not signed with ${key}`, "give the server the zone and the key");
    const { error } = signed.tsig;
    if (error) throw new NetworkError(`the server rejects ${key} with ${tsigErrorName(error)}`, remedyFor(error));
    const fault = exchange.check(signed, this.#clock.now());
    if (fault) throw new NetworkError(`the reply fails ${key} with ${tsigErrorName(fault)}`, remedyFor(fault));
  }
}

function remedyFor(error: number): string {
  return error === TsigError.BADTIME
    ? "set the clocks of both machines"
    : "give the server the same name, algorithm and secret, and let that key act on the zone";
}
