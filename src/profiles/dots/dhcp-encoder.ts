// The DHCP options of RFC 8973 §5. They describe one peer: a name, and perhaps its addresses.

import { UserError } from "../../common/problems.js";
import { formatAddress } from "../../wire/address.js";
import { fromByteString } from "../../wire/bytes.js";
import { formatHost, type Name } from "../../wire/name.js";
import { type DhcpFamily, type DhcpOption, usableAddresses, type Warn } from "../dhcp.js";
import type { Exports } from "../hooks.js";
import { parseHostName } from "../names.js";
import { BASE_DOTS } from "./channels.js";
import { DotsOption } from "./dhcp-options.js";
import type { DotsEndpoint, DotsSummary } from "./records.js";

const CODES = {
  4: { name: DotsOption.V4_NAME, addresses: DotsOption.V4_ADDRESSES },
  6: { name: DotsOption.V6_NAME, addresses: DotsOption.V6_ADDRESSES },
};

export const dotsExports: Exports<DotsSummary, { readonly dots?: Name }> = {
  dhcp: {
    flags: [
      {
        usage: "--dots <name>",
        description: "a DOTS host to send with its addresses, or a DOTS domain to send alone (default: the first host)",
        parse: parseHostName,
      },
    ],
    needs: "`dots`",
    options(domains, { families, flags, addressesOf, warn }) {
      const peer = chooseDotsPeer(domains, flags.dots, addressesOf, warn);
      return peer ? families.flatMap((family) => dotsOptions(peer, family)) : [];
    },
  },
};

interface DhcpPeer {
  /** The reference identifier. */
  readonly name: Name;
  /** Without any, the client resolves the name by S-NAPTR (§6). */
  readonly addresses: readonly Uint8Array[];
}

/** `wanted` is a declared host or domain. The default is the preferred host of the first domain. */
function chooseDotsPeer(
  domains: readonly DotsSummary[],
  wanted: Name | undefined,
  addressesOf: (host: Name) => Uint8Array[],
  warn: Warn,
): DhcpPeer | undefined {
  const name = wanted ?? domains.at(0)?.endpoints[0].host;
  if (!name) return undefined;
  if (wanted && domains.some(({ domain }) => domain === wanted)) return { name, addresses: [] };
  const home = domains.find(({ endpoints }) => endpoints.some(({ host }) => host === name));
  if (!home) {
    throw new UserError(
      `${formatHost(name)} is not declared under \`dots\``,
      "name a DOTS domain, or one of its hosts",
    );
  }
  const remedy = `--dots ${formatHost(home.domain)} sends the domain alone, and clients then find every peer and port in DNS`;
  if (home.endpoints.some((endpoint) => endpoint.host === name && !hasDefaultPort(endpoint))) {
    warn(`the DOTS options carry no port, and ${formatHost(name)} does not use the default ones`, remedy);
  }
  if (!wanted && domains.some(({ endpoints }) => endpoints.some(({ host }) => host !== name))) {
    warn(`the DOTS options hold one peer, so all but ${formatHost(name)} are left out`, remedy);
  }
  return { name, addresses: addressesOf(name) };
}

function dotsOptions({ name, addresses }: DhcpPeer, family: DhcpFamily): DhcpOption[] {
  const usable = usableAddresses(addresses, family);
  return [
    {
      family,
      code: CODES[family].name,
      name: `OPTION_V${family}_DOTS_RI`,
      items: [{ description: formatHost(name), bytes: fromByteString(name) }],
    },
    {
      family,
      code: CODES[family].addresses,
      name: `OPTION_V${family}_DOTS_ADDRESS`,
      items: usable.map((bytes) => ({ description: formatAddress(bytes), bytes })),
    },
  ];
}

function hasDefaultPort({ service, protocol, port }: DotsEndpoint): boolean {
  const channel = BASE_DOTS.channels.find((each) => each.protocol === protocol);
  return service === BASE_DOTS.tag && port === channel?.defaultPort;
}
