import { type Endpoint, formatEndpoint, isWildcardAddress, reachable } from "../common/endpoint.js";
import { type LanRules, lanAddresses } from "../net/multicast/lan-addresses.js";
import { formatAddress } from "../wire/address.js";

export const SETUP_PATH = "/setup";

type WebListeners = { readonly [Kind in "http" | "https"]?: readonly Endpoint[] };

/** Where a phone finds the set-up page. HTTP comes first, since the phone does not yet trust the certificate. */
export function setupUrl(listeners: WebListeners, mdns: LanRules): string | undefined {
  const scheme = listeners.http?.length ? "http" : "https";
  const endpoint = listeners[scheme]?.find(({ port }) => port !== 0);
  if (!endpoint) return undefined;
  const candidates = isWildcardAddress(endpoint.address) ? lanAddresses(mdns).map(formatAddress) : [];
  const address = candidates.find((own) => own.includes(":") === endpoint.address.includes(":"));
  return `${scheme}://${formatEndpoint(address ? { ...endpoint, address } : reachable(endpoint))}${SETUP_PATH}`;
}
