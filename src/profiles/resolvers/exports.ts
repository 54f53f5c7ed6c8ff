// The resolvers' subcommands of `zonecast export`.
import { UserError } from "../../common/problems.js";
import { byteStringToUtf8 } from "../../wire/bytes.js";
import type { ExportContext, ExportFormat, Exports, FlagSpec } from "../hooks.js";
import { accessesOf } from "./access.js";
import { dnrOptions } from "./dhcp-encoder.js";
import { apple } from "./formats/apple.js";
import { type ClientFormat, textOf } from "./formats/format.js";
import { dnsmasqLocalData, unboundLocalData } from "./formats/local-data.js";
import { odhcpdLines } from "./formats/odhcpd.js";
import { STAMP_PROPERTIES, stamps } from "./formats/stamp.js";
import { certificate, resolved, stubby } from "./formats/stub-resolvers.js";
import type { ResolverSummary } from "./records.js";
import { TRANSPORT_KEYS } from "./transports.js";

interface Flags {
  readonly resolver?: string;
  readonly transport?: string;
  readonly property?: readonly string[];
}

type Format = ExportFormat<ResolverSummary, Flags>;

const RESOLVER: FlagSpec = { usage: "--resolver <name>", description: "only the resolver with this name or ADN" };
const TRANSPORT: FlagSpec = {
  usage: "--transport <name>",
  description: "only dot, doh or doq",
  choices: TRANSPORT_KEYS,
};
const PROPERTY: FlagSpec = {
  usage: "--property <name>",
  description: `what the stamp promises: ${STAMP_PROPERTIES.join(", ")}`,
  choices: STAMP_PROPERTIES,
  isRepeatable: true,
};

export const resolverExports: Exports<ResolverSummary, Flags> = {
  dhcp: {
    needs: "`resolvers` that have an `adn`",
    options: dnrOptions,
    dnsmasqLines: (resolvers, context) =>
      dnsmasqLocalData(
        resolvers.filter(({ ddr }) => ddr),
        context,
      ),
  },
  formats: [
    {
      name: "unbound",
      description: "print the DDR records as Unbound's local data",
      example: "zonecast export unbound > /etc/unbound/unbound.conf.d/ddr.conf",
      flags: [RESOLVER],
      write(resolvers, context) {
        const named = withAdn(resolvers, context, "DDR");
        const designated = named.filter(({ ddr }) => ddr);
        return textOf(unboundLocalData(designated.length > 0 ? designated : named, context));
      },
    },
    {
      name: "odhcpd",
      description: "print DNR for Router Advertisements and DHCP, for an interface in OpenWrt's /etc/config/dhcp",
      example: "zonecast export odhcpd",
      flags: [RESOLVER],
      write: (resolvers, context) => textOf(odhcpdLines(withAdn(resolvers, context, "DNR"), context)),
    },
    forClient("apple", "a profile for iOS and macOS", "> dns.mobileconfig", () => apple, [TRANSPORT]),
    forClient("resolved", "settings for systemd-resolved", "> /etc/systemd/resolved.conf.d/dot.conf", () => resolved),
    forClient("stubby", "settings for Stubby", "> /etc/stubby/stubby.yml", () => stubby),
    forClient("stamp", "DNS stamps", "--transport doh", ({ property = [] }) => stamps(property), [TRANSPORT, PROPERTY]),
    forClient("certificate", "a self-signed certificate, for clients to trust", "> dns.crt", () => certificate),
  ],
};

function forClient(
  name: string,
  what: string,
  example: string,
  formatFor: (flags: Flags) => ClientFormat,
  flags: readonly FlagSpec[] = [],
): Format {
  return {
    name,
    description: `print ${what}`,
    example: `zonecast export ${name} ${example}`,
    flags: [RESOLVER, ...flags],
    write(resolvers, context) {
      const format = formatFor(context.flags);
      const { transport } = context.flags;
      const usable = chosen(resolvers, context)
        .flatMap((resolver) => accessesOf(resolver, context.lan))
        .filter((access) => format.accepts(access) && (transport ?? access.transport) === access.transport);
      if (usable.length > 0) return format.write(usable, context);
      throw new UserError(
        `no resolver suits \`export ${name}\`${transport ? ` over ${transport}` : ""}`,
        `declare one with ${format.needs}`,
      );
    },
  };
}

/** The most preferred first. */
function chosen(
  resolvers: readonly ResolverSummary[],
  { flags: { resolver: wanted } }: ExportContext<Flags>,
): ResolverSummary[] {
  const names = resolvers.map(({ label }) => byteStringToUtf8(label));
  if (names.length === 0)
    throw new UserError(
      "no resolver is declared",
      "list one under `resolvers`, or start with `zonecast init resolver`",
    );
  const matches = resolvers.filter(({ adn }, index) => wanted === undefined || [names[index], adn].includes(wanted));
  if (matches.length === 0) throw new UserError(`no resolver is called "${wanted}"`, `choose from ${names.join(", ")}`);
  return matches.toSorted((a, b) => a.priority - b.priority);
}

function withAdn(
  resolvers: readonly ResolverSummary[],
  context: ExportContext<Flags>,
  method: string,
): ResolverSummary[] {
  const all = chosen(resolvers, context);
  const cause = `${method} needs the name in the resolver's certificate`;
  if (!all.some(({ adn }) => adn)) throw new UserError(cause, "add `adn`");
  for (const { label, adn } of all)
    if (!adn) context.warn(`"${byteStringToUtf8(label)}" is left out: ${cause}`, "add `adn`");
  return all.filter(({ adn }) => adn);
}
