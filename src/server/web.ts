import type { WebContent } from "../build/snapshot.js";
import type { Clock } from "../common/clock.js";
import { sha256 } from "../common/digest.js";
import type { WebRequest, WebResponse } from "../net/web-listener.js";
import type { WebResource } from "../profiles/profile.js";

const METHODS = "GET, HEAD, OPTIONS";

/** Everything served is public, and browsers must be able to read it (section 8.3 of the agent draft). */
const COMMON_HEADERS = {
  "access-control-allow-origin": "*",
  "access-control-expose-headers": "ETag",
  "x-content-type-options": "nosniff",
  "content-security-policy": "default-src 'none'; sandbox",
};

const entityTags = new WeakMap<WebResource, string>();

/** Answers requests for the published files. */
export function contentHandler(content: () => WebContent, _clock: Clock): (request: WebRequest) => WebResponse {
  return (request) => serveContent(content(), request);
}

function serveContent(web: WebContent, { method, host, path, headers }: WebRequest): WebResponse {
  const resource = web.get(host)?.get(path);
  if (!resource) {
    return {
      status: 404,
      headers: { ...COMMON_HEADERS, "content-type": "text/plain" },
      body: "Nothing is published at this host and path.\n",
    };
  }
  if (method === "OPTIONS") {
    const preflight = { "access-control-allow-methods": METHODS, "access-control-allow-headers": "*", allow: METHODS };
    return { status: 204, headers: { ...COMMON_HEADERS, ...preflight } };
  }
  if (method !== "GET" && method !== "HEAD") return { status: 405, headers: { ...COMMON_HEADERS, allow: METHODS } };
  const etag = entityTagOf(resource);
  const caching = { ...COMMON_HEADERS, etag, "cache-control": `max-age=${resource.maxAge}` };
  // RFC 9110 §13.1.2: the comparison is weak.
  const held = headers["if-none-match"]?.split(",").map((tag) => tag.trim().replace(/^W\//, "")) ?? [];
  if (held.includes(etag) || held.includes("*")) return { status: 304, headers: caching };
  return { status: 200, headers: { ...caching, "content-type": resource.contentType }, body: resource.body };
}

function entityTagOf(resource: WebResource): string {
  const tag = entityTags.get(resource) ?? `"${sha256(resource.body).toString("base64url")}"`;
  entityTags.set(resource, tag);
  return tag;
}
