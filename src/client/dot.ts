import { Connection } from "./connection.js";
import type { TransportClient } from "./query.js";
import { ClientRequest } from "./request.js";
import { connectTls } from "./tls.js";

/** DNS over TLS (RFC 7858). */
export const dot: TransportClient = {
  defaultPort: 853,
  async send(server, query, finished) {
    const { socket, chain } = await connectTls({ ...server, alpn: server.alpn ?? ["dot"] }, finished);
    return { message: await new Connection(socket).ask(new ClientRequest(query)), certificate: chain[0] };
  },
};
