import type { WorkingZone } from "../../build/zone-set.js";
import type { Endpoint } from "../../common/endpoint.js";
import type { Problems } from "../../common/problems.js";
import { DEFAULT_DNS_ENDPOINT } from "../../config/listener-endpoints.js";
import type { Settings } from "../../config/settings.js";
import { parseAddress } from "../../wire/address.js";
import { bytesEqual } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { formatHost, type Name, namesEqual } from "../../wire/name.js";
import { DnstFlag, decodeSoa } from "../../wire/rdata/values.js";

const TRANSPORTS = [
  { flags: DnstFlag.UDP | DnstFlag.TCP, kind: "dns", title: "plain DNS" },
  { flags: DnstFlag.DOT, kind: "dot", title: "DoT" },
] as const;

/**
 * Warns when a DNST record for this server claims a transport that it does not listen on. A name stands for this
 * server when it has a listener's address. Where the listeners name no address but wildcards and loopback, it is
 * taken to be the primary of the zone's SOA.
 */
export function checkOwnTransports(zone: WorkingZone, { listen, codePoints }: Settings, problems: Problems): void {
  const configured = Object.values(listen).flatMap((endpoints = []) => endpoints);
  // The listeners may be left to the command line of `serve`.
  if (configured.length === 0) return;
  const listeners = { dns: listen.dns ?? [DEFAULT_DNS_ENDPOINT], dot: listen.dot ?? [] };
  const isPlaced = configured.some((endpoint) => !isWildcard(endpoint) && !isLoopback(endpoint));
  for (const { name, rdata, position } of zone.builder.ofType(codePoints.dnst)) {
    const addresses = [Type.A, Type.AAAA]
      .flatMap((type) => zone.builder.find(name, type))
      .map((record) => record.rdata);
    const isAtName = (endpoint: Endpoint): boolean => addresses.some((own) => bytesEqual(own, bytesOf(endpoint)));
    if (!(configured.some(isAtName) || (!isPlaced && isPrimary(zone, name)))) continue;
    for (const { flags, kind, title } of TRANSPORTS) {
      const serves = (endpoint: Endpoint): boolean => !isPlaced || isWildcard(endpoint) || isAtName(endpoint);
      if (!(rdata[0] & flags) || listeners[kind].some(serves)) continue;
      problems.warning(
        position,
        `the DNST record of ${formatHost(name)} claims ${title}, which this server does not listen on there`,
        `add its address to \`listen.${kind}\`, or drop the claim, unless another program serves it`,
      );
    }
  }
}

function isPrimary({ builder, origin }: WorkingZone, name: Name): boolean {
  return builder.find(origin, Type.SOA).some(({ rdata }) => namesEqual(decodeSoa(rdata).primary, name));
}

function bytesOf({ address }: Endpoint): Uint8Array {
  return parseAddress(address.split("%")[0]) ?? new Uint8Array();
}

function isWildcard(endpoint: Endpoint): boolean {
  return bytesOf(endpoint).every((byte) => byte === 0);
}

function isLoopback({ address }: Endpoint): boolean {
  return address === "::1" || address.startsWith("127.");
}
