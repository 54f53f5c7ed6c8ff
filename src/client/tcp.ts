import { connect, type Socket } from "node:net";
import { NetworkError } from "../common/remote.js";
import { FrameReader } from "../net/stream/frames.js";
import { ByteWriter } from "../wire/bytes.js";
import type { Message } from "../wire/message.js";
import { encodeMessage } from "../wire/message-codec.js";
import { readReply, type TransportClient, withRandomId } from "./query.js";

export const tcp: TransportClient = {
  defaultPort: 53,
  async send({ host, port }, query, finished) {
    const socket = connect({ host, port, noDelay: true });
    finished.addEventListener("abort", () => socket.destroy());
    return { message: await askOnStream(socket, withRandomId(query)) };
  },
};

/** One query and its reply, each after two bytes of length (RFC 1035 §4.2.2). */
export async function askOnStream(socket: Socket, query: Partial<Message>): Promise<Message> {
  const bytes = encodeMessage(query);
  socket.write(new ByteWriter().u16(bytes.length).bytes(bytes).view());
  const frames = new FrameReader();
  for await (const chunk of socket) {
    frames.push(chunk);
    const reply = frames.next();
    if (reply) return readReply(reply, query);
  }
  throw new NetworkError("the server closed the connection without a reply");
}
