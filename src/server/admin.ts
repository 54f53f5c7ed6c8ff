// The admin listener: read-only, and for the operator alone.
import { isIP } from "node:net";
import type { Endpoint } from "../common/endpoint.js";
import type { Listener } from "../net/listener.js";
import { listenWeb } from "../net/web-listener.js";
import { textResponse, type WebRequest, type WebResponse } from "../net/web-request.js";
import type { Daemon } from "./daemon.js";
import type { ServerStatus } from "./status.js";

export interface AdminContext {
  readonly daemon: Daemon;
  readonly status: ServerStatus;
}

type Route = (context: AdminContext, request: WebRequest) => WebResponse | Promise<WebResponse>;

const ROUTES = new Map<string, Route>([
  ["/healthz", () => textResponse(200, "ok")],
  ["/readyz", readiness],
  ["/metrics", async ({ daemon, status }) => (await import("./metrics.js")).metricsPage(daemon.snapshot, status)],
]);

const COMMON_HEADERS = { "cache-control": "no-store", "x-content-type-options": "nosniff" };

/** Throws a Fault when the endpoint cannot be had. */
export function listenAdmin(
  endpoint: Endpoint,
  context: AdminContext,
  onError: (error: Error) => void,
): Promise<Listener> {
  const handler = async (request: WebRequest): Promise<WebResponse> => {
    const response = await route(context, request);
    return { ...response, headers: { ...COMMON_HEADERS, ...response.headers } };
  };
  return listenWeb(endpoint, { handler, onError });
}

function route(context: AdminContext, request: WebRequest): WebResponse | Promise<WebResponse> {
  const { host, path, method } = request;
  if (!isExpected(host)) return textResponse(421, "Ask for this listener by its IP address, or as localhost.");
  const answer = ROUTES.get(path);
  if (!answer) return textResponse(404, `Try ${[...ROUTES.keys()].join(", ")}.`);
  if (method !== "GET" && method !== "HEAD") return textResponse(405, "Use GET.", { allow: "GET, HEAD" });
  return answer(context, request);
}

/** A web page can point a name of its own at this listener (DNS rebinding). HTTP/1.0 probes send no name at all. */
function isExpected(host: string): boolean {
  return host === "" || host === "localhost" || isIP(host.replace(/^\[(.*)\]$/, "$1")) !== 0;
}

function readiness({ daemon, status }: AdminContext): WebResponse {
  const reason = status.whyNotReady(daemon.snapshot);
  return reason === undefined ? textResponse(200, "ready") : textResponse(503, reason);
}
