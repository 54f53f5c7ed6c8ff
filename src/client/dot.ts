import { type TransportClient, withRandomId } from "./query.js";
import { askOnStream } from "./tcp.js";
import { connectTls } from "./tls.js";

/** DNS over TLS (RFC 7858). */
export const dot: TransportClient = {
  defaultPort: 853,
  async send(server, query, finished) {
    const { socket, chain } = await connectTls({ ...server, alpn: server.alpn ?? ["dot"] }, finished);
    return { message: await askOnStream(socket, withRandomId(query)), certificate: chain[0] };
  },
};
