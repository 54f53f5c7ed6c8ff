import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createSecureServer, type Http2SecureServer } from "node:http2";
import type { Server, Socket } from "node:net";
import { setTimeout as delay } from "node:timers/promises";
import { type Clock, systemClock } from "../common/clock.js";
import type { Endpoint } from "../common/endpoint.js";
import { ConnectionTable } from "./connection-table.js";
import { bindTcp, LIMITS, type Listener } from "./listener.js";
import type { TlsIdentities } from "./tls-identities.js";
import { MAX_HEADER_BYTES, WebConnection } from "./web-connection.js";
import { http1Exchange } from "./web-exchange.js";
import type { WebService } from "./web-request.js";

export interface WebListenerOptions extends WebService {
  /** Without it the listener speaks plain HTTP/1.1. */
  readonly tls?: TlsIdentities;
}

/** An HTTP/2 client that leaves this much unread is refused new streams. */
const MAX_SESSION_MEGABYTES = 2;
/** How long a stop waits for responses that are under way. */
const GRACE_MILLISECONDS = 1000;

/** Throws a UserError when the endpoint cannot be had. */
export async function listenWeb(
  endpoint: Endpoint,
  options: WebListenerOptions,
  clock: Clock = systemClock,
): Promise<Listener> {
  const connections = new ConnectionTable<string, WebConnection>(clock, LIMITS);
  const server: Server = options.tls
    ? secureServer(options.tls, connections)
    : createServer({ maxHeaderSize: MAX_HEADER_BYTES });
  server.on("connection", (socket: Socket) => {
    const key = keyOf(socket);
    const connection = new WebConnection(socket, Boolean(options.tls), options, () => connections.touch(key));
    connections.add(key, connection);
    socket.on("close", () => connections.get(key) === connection && connections.drop(key));
  });
  server.on("request", (request: IncomingMessage, response: ServerResponse) =>
    connections.get(keyOf(request.socket))?.serve(http1Exchange(request, response)),
  );
  // That listener has switched on Node's HTTP/1 look-alike for HTTP/2, which costs half as much again as HTTP/2 itself.
  server.removeAllListeners("stream");
  return {
    endpoint: await bindTcp(server, endpoint, options.onError),
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      const finished = Promise.all(connections.all.map((connection) => connection.finished()));
      await Promise.race([finished, delay(GRACE_MILLISECONDS, undefined, { ref: false })]);
      connections.close();
      await closed;
    },
  };
}

function secureServer(
  identities: TlsIdentities,
  connections: ConnectionTable<string, WebConnection>,
): Http2SecureServer {
  const server = createSecureServer({
    allowHTTP1: true,
    noDelay: true,
    maxSessionMemory: MAX_SESSION_MEGABYTES,
    settings: { maxConcurrentStreams: LIMITS.streams, maxHeaderListSize: MAX_HEADER_BYTES },
    SNICallback: identities.chooseByName,
  });
  identities.follow((options) => server.setSecureContext(options));
  return server.on("session", (session) => connections.get(keyOf(session.socket))?.adopt(session));
}

/** Node shows a connection as a TCP socket, a TLS socket or a stand-in for one. They agree on the addresses. */
function keyOf({ localAddress, remoteAddress, remotePort }: Socket): string {
  return `${localAddress} ${remoteAddress} ${remotePort}`;
}
