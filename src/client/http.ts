import { type IncomingHttpHeaders, request as requestHttp1 } from "node:http";
import { connect as connectHttp2 } from "node:http2";
import type { Readable } from "node:stream";
import type { TLSSocket } from "node:tls";
import { type Download, NetworkError, type Peer } from "../common/remote.js";
import { connectTls } from "./tls.js";

export const HTTPS_PORT = 443;

export interface HttpRequest {
  readonly authority: string;
  readonly path: string;
  readonly headers: Readonly<Record<string, string>>;
  /** With a body the method is POST, and otherwise GET. */
  readonly body?: Uint8Array;
  readonly maxBytes: number;
}

export interface HttpResponse extends Download {
  readonly location?: string;
}

interface Incoming {
  readonly status: number;
  readonly headers: IncomingHttpHeaders;
  readonly stream: Readable;
}

/** One request on a connection of its own, in HTTP/2 if the peer agrees and otherwise in HTTP/1.1. */
export async function requestHttps(peer: Peer, request: HttpRequest, finished: AbortSignal): Promise<HttpResponse> {
  const { socket, chain } = await connectTls({ ...peer, alpn: peer.alpn ?? ["h2", "http/1.1"] }, finished);
  const send = socket.alpnProtocol === "h2" ? sendHttp2 : sendHttp1;
  const { status, headers, stream } = await send(socket, request);
  const mediaType = (headers["content-type"] ?? "").split(";")[0].trim().toLowerCase();
  const body = await readBody(stream, request);
  // An HTTP/2 stream that is reset without an error code ends as if it were whole.
  if (body.length < Number(headers["content-length"])) {
    throw new NetworkError(`cannot talk to ${request.authority}: the response is cut short`);
  }
  return { status, mediaType, body, location: headers.location, certificate: chain[0] };
}

function sendHttp1(socket: TLSSocket, { authority, path, headers, body }: HttpRequest): Promise<Incoming> {
  return new Promise((resolve, reject) => {
    const method = body ? "POST" : "GET";
    requestHttp1({ createConnection: () => socket, method, path, headers: { ...headers, host: authority } })
      .on("response", (stream) => resolve({ status: stream.statusCode ?? 0, headers: stream.headers, stream }))
      .on("error", reject)
      .end(body);
  });
}

function sendHttp2(socket: TLSSocket, { authority, path, headers, body }: HttpRequest): Promise<Incoming> {
  return new Promise((resolve, reject) => {
    const session = connectHttp2(`https://${authority}`, {
      createConnection: () => socket,
      settings: { enablePush: false },
    });
    session.on("error", reject);
    const stream = session.request({ ...headers, ":method": body ? "POST" : "GET", ":path": path });
    stream
      .on("response", (received) => resolve({ status: received[":status"] ?? 0, headers: received, stream }))
      .on("error", reject)
      .on("close", () => reject(new NetworkError(`${authority} closed the connection without a response`)))
      .end(body);
  });
}

async function readBody(stream: Readable, { authority, maxBytes }: HttpRequest): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > maxBytes) {
      throw new NetworkError(`the response of ${authority} is over the limit of ${maxBytes} bytes`, "check the URL");
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
