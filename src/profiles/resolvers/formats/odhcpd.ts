// OpenWrt's odhcpd, which sends its `dnr` list in Router Advertisements (RFC 9463 §6) and over DHCP.
import { formatAddress } from "../../../wire/address.js";
import { usableAddresses } from "../../dhcp.js";
import type { ExportContext } from "../../hooks.js";
import { addressesOf } from "../access.js";
import { dnrServices, warnOfNameAlone } from "../dhcp-encoder.js";
import type { ResolverSummary } from "../records.js";
import { dohTemplate } from "../transports.js";

/** Lines for an interface's section of /etc/config/dhcp. */
export function odhcpdLines(resolvers: readonly ResolverSummary[], context: ExportContext): string[] {
  const values = resolvers.flatMap((resolver) => valuesOf(resolver, context));
  return values.map((value) => `\tlist dnr '${value.replaceAll("'", "'\\''")}'`);
}

function valuesOf(resolver: ResolverSummary, { lan, warn }: ExportContext): string[] {
  const { priority, adn } = resolver;
  const [ipv6, ipv4] = ([6, 4] as const).map((family) => usableAddresses(addressesOf(resolver, lan), family));
  const addresses = [...ipv6, ...ipv4].map(formatAddress).join();
  if (addresses === "") {
    warnOfNameAlone(resolver, warn);
    return [`${priority} ${adn}`];
  }
  if (ipv6.length === 0)
    warn(`${adn} has no IPv6 address, so Router Advertisements cannot lead to it`, "give it one, or rely on DHCPv4");
  return dnrServices(resolver).flatMap(({ alpn, port, path }) => {
    const params = Object.entries({ alpn: alpn.join(), port, dohpath: path && dohTemplate(path) }).filter(
      ([, value]) => value,
    );
    if (params.some(([, value]) => String(value).includes("="))) {
      warn(`${adn} (${alpn.join()}) is left out, since odhcpd cuts a value at "="`, "use a path without one");
      return [];
    }
    return [[priority, adn, addresses, ...params.map(([key, value]) => `${key}=${value}`)].join(" ")];
  });
}
