import { once } from "node:events";
import { createServer, type IncomingHttpHeaders, type OutgoingHttpHeaders } from "node:http";
import { createSecureServer, type Http2SecureServer } from "node:http2";
import { type AddressInfo, isIPv6, type Server, type Socket } from "node:net";
import type { Endpoint } from "../common/endpoint.js";
import { bindFault } from "./bind-fault.js";
import type { TlsIdentities } from "./tls-identities.js";

export interface WebRequest {
  /** The client's address. */
  readonly client: string;
  readonly method: string;
  /** In lower case, without a port or a final dot. */
  readonly host: string;
  /** Without the query. */
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
}

export interface WebResponse {
  readonly status: number;
  readonly headers?: OutgoingHttpHeaders;
  readonly body?: Uint8Array | string;
}

export interface WebListenerOptions {
  handler(request: WebRequest): WebResponse;
  onError(error: Error): void;
  /** Without it the listener speaks plain HTTP/1.1. */
  readonly tls?: TlsIdentities;
}

export interface WebListener {
  readonly endpoint: Endpoint;
  close(): Promise<void>;
}

/** What HTTP/1.1 and HTTP/2 have in common. */
interface Incoming {
  readonly socket: { readonly remoteAddress?: string };
  readonly method?: string;
  readonly url?: string;
  readonly headers: IncomingHttpHeaders;
}

interface Outgoing {
  writeHead(status: number, headers: OutgoingHttpHeaders): unknown;
  end(body: Uint8Array | string): unknown;
}

const MAX_CONNECTIONS = 2048;
const MAX_STREAMS = 100;
const IDLE_TIMEOUT = 30_000;
const HANDSHAKE_TIMEOUT = 10_000;

/** Throws a Fault when the endpoint cannot be had. */
export async function listenWeb(endpoint: Endpoint, options: WebListenerOptions): Promise<WebListener> {
  const onRequest = (incoming: Incoming, outgoing: Outgoing): void => respond(incoming, outgoing, options);
  const server: Server = options.tls
    ? secureServer(options.tls).on("request", onRequest)
    : createServer({ headersTimeout: HANDSHAKE_TIMEOUT, requestTimeout: IDLE_TIMEOUT }, onRequest).setTimeout(
        IDLE_TIMEOUT,
      );
  server.maxConnections = MAX_CONNECTIONS;
  const sockets = new Set<Socket>();
  server.on("connection", (socket) => sockets.add(socket.on("close", () => sockets.delete(socket))));
  server.listen({ host: endpoint.address, port: endpoint.port, ipv6Only: isIPv6(endpoint.address), exclusive: true });
  await once(server, "listening").catch((thrown: unknown) => Promise.reject(bindFault(endpoint, thrown)));
  server.on("error", options.onError);
  return {
    endpoint: { ...endpoint, port: (server.address() as AddressInfo).port },
    async close() {
      const closed = once(server.close(), "close");
      for (const socket of sockets) socket.destroy();
      await closed;
    },
  };
}

function secureServer(identities: TlsIdentities): Http2SecureServer {
  const server = createSecureServer({
    allowHTTP1: true,
    handshakeTimeout: HANDSHAKE_TIMEOUT,
    settings: { maxConcurrentStreams: MAX_STREAMS },
    SNICallback: (host, choose) => choose(null, identities.contextFor(host)),
  });
  identities.follow((options) => server.setSecureContext(options));
  return server.setTimeout(IDLE_TIMEOUT);
}

function respond(
  { method = "GET", url = "/", headers, socket }: Incoming,
  outgoing: Outgoing,
  options: WebListenerOptions,
): void {
  const host = String(headers[":authority"] ?? headers.host ?? "")
    .toLowerCase()
    .replace(/\.?(:\d*)?$/, "");
  let response: WebResponse;
  try {
    response = options.handler({ client: socket.remoteAddress ?? "", method, host, path: url.split("?")[0], headers });
  } catch (thrown) {
    options.onError(thrown as Error);
    response = { status: 500 };
  }
  const { status, body = "" } = response;
  const length = status === 204 || status === 304 ? {} : { "content-length": Buffer.byteLength(body) };
  outgoing.writeHead(status, { ...response.headers, ...length });
  outgoing.end(method === "HEAD" ? "" : body);
}
