import { createSocket } from "node:dgram";
import { isIPv6 } from "node:net";
import { NetworkError, type Peer } from "../common/remote.js";
import { readU16 } from "../wire/bytes.js";
import { Flag } from "../wire/codes.js";
import { HEADER_BYTES, type Message } from "../wire/message.js";
import { encodeMessage } from "../wire/message-codec.js";
import type { Wait } from "./deadline.js";
import { readReply, type TransportClient, withRandomId } from "./query.js";
import { tcp } from "./tcp.js";

/** When to send the query again, as shares of the timeout: each wait is twice the last. */
const RETRIES = [1 / 7, 3 / 7];
const TRUNCATED_REPLY = Flag.QR | Flag.TC;

export const udp: TransportClient = {
  defaultPort: 53,
  async send(server, query, finished, wait) {
    const message = await askByDatagram(server, withRandomId(query), finished, wait);
    return message === "truncated" ? tcp.send(server, query, finished, wait) : { message }; // RFC 7766 §5
  },
};

function askByDatagram(
  { host, port }: Peer,
  query: Partial<Message>,
  finished: AbortSignal,
  { timeout, setAside }: Wait,
): Promise<Message | "truncated"> {
  const bytes = encodeMessage(query);
  return new Promise((resolve, reject) => {
    const socket = createSocket({ type: isIPv6(host) ? "udp6" : "udp4", signal: finished });
    let retries: NodeJS.Timeout[] = [];
    const stopRetrying = (): void => retries.forEach(clearTimeout);
    const settle = (outcome: Message | "truncated"): void => {
      stopRetrying();
      resolve(outcome);
    };
    finished.addEventListener("abort", stopRetrying);
    socket.on("error", reject);
    socket.on("connect", () => {
      if (finished.aborted) return;
      socket.send(bytes);
      retries = RETRIES.map((share) => setTimeout(() => socket.send(bytes), share * timeout));
    });
    socket.on("message", (datagram) => {
      try {
        settle(isTruncatedReply(datagram, query) ? "truncated" : readReply(datagram, query));
      } catch (thrown) {
        // A stray or forged datagram must not end the wait for the real one.
        if (thrown instanceof NetworkError) setAside(thrown);
        else reject(thrown);
      }
    });
    // Once the socket is connected, the kernel drops datagrams from any other address or port.
    socket.connect(port, host);
  });
}

/** From the header alone, because the rest may be cut in the middle of a record (RFC 2181 §9). */
function isTruncatedReply(datagram: Uint8Array, { id }: Partial<Message>): boolean {
  if (datagram.length < HEADER_BYTES || readU16(datagram, 0) !== id) return false;
  return (readU16(datagram, 2) & TRUNCATED_REPLY) === TRUNCATED_REPLY;
}
