import type { OutgoingHttpHeaders } from "node:http";
import type { WebContent } from "../build/snapshot.js";
import type { Clock } from "../common/clock.js";
import { sha256 } from "../common/digest.js";
import { RateLimiter } from "../common/rate-limiter.js";
import { textResponse, type WebRequest, type WebResponse } from "../net/web-request.js";
import { chooseFormat, findBlock, representBlock } from "../profiles/odar/ipfs-gateway.js";
import type { WebResource } from "../profiles/profile.js";
import { parseIpv6 } from "../wire/address.js";
import { toByteString } from "../wire/bytes.js";

const METHODS = "GET, HEAD, OPTIONS";
const MINUTE = 60_000;

/** Everything served is public, and browsers must be able to read it (section 8.3 of the agent draft). */
const COMMON_HEADERS = {
  "access-control-allow-origin": "*",
  "access-control-expose-headers": "ETag",
  "x-content-type-options": "nosniff",
  "content-security-policy": "default-src 'none'; sandbox",
};

const entityTags = new WeakMap<WebResource, string>();

/** Answers requests for the published files. */
export function contentHandler(content: () => WebContent, clock: Clock): (request: WebRequest) => WebResponse {
  const limiter = new RateLimiter(clock, MINUTE);
  return (request) => {
    const { headers, ...response } = serveContent(content(), request, limiter);
    return { ...response, headers: { ...COMMON_HEADERS, ...headers } };
  };
}

function serveContent(web: WebContent, request: WebRequest, limiter: RateLimiter): WebResponse {
  const { client, method, host, path, query, headers } = request;
  const resource = web.get(host)?.get(path) ?? findBlock(web, path);
  if (!resource) return textResponse(404, "Nothing is published at this host and path.");
  if (method === "OPTIONS") {
    const preflight = { "access-control-allow-methods": METHODS, "access-control-allow-headers": "*", allow: METHODS };
    return { status: 204, headers: preflight };
  }
  if (method !== "GET" && method !== "HEAD") return { status: 405, headers: { allow: METHODS } };
  const { body, contentType, maxAge, rateLimit, car } = resource;
  if (rateLimit && !limiter.admits(`${host} ${subscriberOf(client)}`, rateLimit)) {
    return textResponse(429, "Too many requests.", { "retry-after": String(Math.ceil(MINUTE / 1000 / rateLimit)) });
  }
  if (!car) {
    const about = { etag: entityTagOf(resource), "cache-control": `max-age=${maxAge}`, "content-type": contentType };
    return unlessHeld(request, { body, headers: about });
  }
  const format = chooseFormat(query, headers.accept ?? "");
  return format
    ? unlessHeld(request, representBlock(path, resource, format))
    : textResponse(400, "Ask for raw or car.");
}

function unlessHeld(request: WebRequest, content: { body: Uint8Array; headers: OutgoingHttpHeaders }): WebResponse {
  const { "content-type": _, ...validators } = content.headers;
  // RFC 9110 §13.1.2: the comparison is weak.
  const held = request.headers["if-none-match"]?.split(",").map((tag) => tag.trim().replace(/^W\//, "")) ?? [];
  const isHeld = held.some((tag) => tag === validators.etag || tag === "*");
  return isHeld ? { status: 304, headers: validators } : { status: 200, ...content };
}

/** An IPv6 host can take any address in its /64 (RFC 8981). */
function subscriberOf(address: string): string {
  const ipv6 = parseIpv6(address);
  return ipv6 ? toByteString(ipv6, 0, 8) : address;
}

function entityTagOf(resource: WebResource): string {
  const tag = entityTags.get(resource) ?? `"${sha256(resource.body).toString("base64url")}"`;
  entityTags.set(resource, tag);
  return tag;
}
