import type { Endpoint } from "../common/endpoint.js";
import { type Download, firstToAnswer, NetworkError } from "../common/remote.js";
import { type Timeouts, withDeadline } from "./deadline.js";
import { HTTPS_PORT, type HttpResponse, requestHttps } from "./http.js";
import { describePeer } from "./tls.js";

const MAX_REDIRECTS = 3;
const REDIRECTS = new Set([301, 302, 303, 307, 308]);

/** The timeout holds for each address that is tried, from connecting to the body's last byte. */
export interface FetchOptions extends Timeouts {
  /** Where to dial for a URL's host and port, best first. The system's resolver is never asked. */
  route(host: string, port: number): Promise<readonly Endpoint[]>;
  readonly maxBytes: number;
  readonly accept?: string;
  /** PEM certificates that replace the public CAs. */
  readonly ca?: string;
}

/** Gets an https URL from a server whose certificate is valid for it. Any final status is a result. */
export async function fetchHttps(target: string, options: FetchOptions): Promise<Download> {
  let url = httpsUrl(target);
  const first = await get(url, options);
  let response = first;
  for (let redirects = 0; REDIRECTS.has(response.status) && response.location !== undefined; redirects++) {
    if (redirects === MAX_REDIRECTS) {
      throw new NetworkError(`${target} redirects more than ${MAX_REDIRECTS} times`, "publish the final URL");
    }
    url = httpsUrl(response.location, url);
    response = await get(url, options);
  }
  const { status, mediaType, body } = response;
  return { status, mediaType, body, certificate: first.certificate };
}

/** Without the brackets of an IPv6 address or the final dot of a name. */
export function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|[\].]$/g, "");
}

function httpsUrl(text: string, base?: URL): URL {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  if (url?.protocol !== "https:") throw new NetworkError(`"${text}" is not an https URL`, "publish it over HTTPS");
  return url;
}

async function get(url: URL, options: FetchOptions): Promise<HttpResponse> {
  const { route, maxBytes, accept = "*/*", ca } = options;
  const tlsName = hostOf(url);
  const request = { authority: url.host, path: url.pathname + url.search, headers: { accept }, maxBytes };
  const endpoints = await route(tlsName, Number(url.port || HTTPS_PORT));
  return firstToAnswer(tlsName, endpoints, ({ address, port }) => {
    const peer = { host: address, port, tlsName, trust: { by: "name", ca } } as const;
    return withDeadline(describePeer(peer), options, (finished) => requestHttps(peer, request, finished));
  });
}
