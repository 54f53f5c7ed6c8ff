// The client's side of AXFR (RFC 5936).
import { connect, type Socket } from "node:net";
import type { Clock } from "../common/clock.js";
import { type Endpoint, formatEndpoint } from "../common/endpoint.js";
import { NetworkError } from "../common/remote.js";
import { FrameReader } from "../net/stream/frames.js";
import { ByteWriter, readU16 } from "../wire/bytes.js";
import { Class, Rcode, rcodeName, Type } from "../wire/codes.js";
import { WireError } from "../wire/errors.js";
import { encodeMessage } from "../wire/message-codec.js";
import { Section } from "../wire/message-writer.js";
import { formatHost, isWithin, type Name, namesEqual } from "../wire/name.js";
import type { ResourceRecord } from "../wire/record.js";
import { splitTsig, TsigError } from "../wire/tsig.js";
import { TsigExchange, type TsigKey } from "../wire/tsig-exchange.js";
import { MAX_RECORDS, MAX_ZONE_FILE_BYTES } from "../zone/master/limits.js";
import { withDeadline } from "./deadline.js";
import { readReply, withRandomId } from "./query.js";

export interface LiveServer {
  readonly server: Endpoint;
  readonly key?: TsigKey;
  readonly clock: Clock;
}

/** RFC 8945 §5.3.1. */
const MAX_UNSIGNED_MESSAGES = 99;

/**
 * Hands over each record of the zone, and resolves with nothing, or with the reason why the server gives none. A transfer
 * that starts and then fails is a NetworkError.
 */
export async function transferZone(
  origin: Name,
  { server, key, clock }: LiveServer,
  take: (record: ResourceRecord) => void,
): Promise<string | undefined> {
  const query = withRandomId({ questions: [{ name: origin, type: Type.AXFR, class: Class.IN }] });
  const tsig = key && new TsigExchange(key);
  const request = tsig?.sign(encodeMessage(query), clock.now()) ?? encodeMessage(query);
  const signatures = tsig && new SignatureChain(tsig, clock);
  const socket = connect({ host: server.address, port: server.port });
  socket.write(new ByteWriter().u16(request.length).bytes(request).view());
  const messages = framesOf(socket);
  let [recordCount, byteCount] = [0, 0];
  try {
    for (;;) {
      const { value: bytes } = await withDeadline(formatEndpoint(server), {}, () => messages.next());
      if (!bytes) throw new NetworkError("the server closed the connection");
      // §2.2.2: later messages may leave the question out.
      const isBare = recordCount > 0 && readU16(bytes, Section.QUESTION) === 0;
      const { rcode, answers } = readReply(bytes, isBare ? { id: query.id } : query);
      if (rcode !== Rcode.NOERROR) throw new NetworkError(rcodeName(rcode));
      signatures?.check(bytes, recordCount === 0);
      for (const record of answers) {
        const isSoa = record.type === Type.SOA && namesEqual(record.name, origin);
        if (isSoa && recordCount > 0) return signatures?.finish();
        if (!isSoa && recordCount === 0) break;
        recordCount++;
        if (isWithin(record.name, origin)) take(record);
      }
      if (recordCount === 0) throw new NetworkError("the reply does not start with the zone's SOA");
      byteCount += bytes.length;
      if (recordCount > MAX_RECORDS || byteCount > MAX_ZONE_FILE_BYTES) throw new NetworkError("the zone is too large");
    }
  } catch (thrown) {
    if (!(thrown instanceof NetworkError || thrown instanceof WireError)) throw thrown;
    if (recordCount === 0) return thrown.message;
    const cause = `the transfer of ${formatHost(origin) || "."} failed: ${thrown.message}`;
    throw new NetworkError(cause, "look in the server's log, and run this again");
  } finally {
    socket.destroy();
  }
}

async function* framesOf(socket: Socket): AsyncGenerator<Uint8Array, undefined> {
  const frames = new FrameReader();
  for await (const chunk of socket) {
    frames.push(chunk);
    for (let message = frames.next(); message; message = frames.next()) yield message;
  }
}

/** RFC 8945 §5.3.1: the first and last messages are signed, and each MAC covers the unsigned ones before it. */
class SignatureChain {
  readonly #exchange: TsigExchange;
  readonly #clock: Clock;
  #unsigned: Buffer[] = [];

  constructor(exchange: TsigExchange, clock: Clock) {
    this.#exchange = exchange;
    this.#clock = clock;
  }

  check(bytes: Uint8Array, isFirst: boolean): void {
    const signed = splitTsig(bytes);
    if (!signed) {
      if (this.#unsigned.push(Buffer.from(bytes)) > MAX_UNSIGNED_MESSAGES || isFirst) throw this.#fault();
      return;
    }
    const message = Buffer.concat([...this.#unsigned.splice(0), signed.message]);
    if (this.#exchange.check({ ...signed, message }, this.#clock.now()) !== TsigError.NONE) throw this.#fault();
  }

  finish(): undefined {
    if (this.#unsigned.length > 0) throw this.#fault();
  }

  #fault(): NetworkError {
    return new NetworkError(`a message is not signed with the TSIG key ${formatHost(this.#exchange.key.name)}`);
  }
}
