// The DDR records as a resolver's own data. Forwarding to zonecast cannot do this: a validator finds the signed proof
// that resolver.arpa does not exist, and Unbound 1.23 answers for the name itself.
import { formatAddress } from "../../../wire/address.js";
import { byteStringToUtf8 } from "../../../wire/bytes.js";
import { Type } from "../../../wire/codes.js";
import { formatHost, formatName, parseName } from "../../../wire/name.js";
import type { ResourceRecord } from "../../../wire/record.js";
import { formatRecord } from "../../../zone/write.js";
import { DEFAULT_TTL } from "../../dns-sd.js";
import type { ExportContext } from "../../hooks.js";
import { addressesOf } from "../access.js";
import { adnRecords, designationRecords, RESOLVER_ARPA } from "../ddr.js";
import type { ResolverSummary } from "../records.js";
import { commentOn } from "./format.js";

/** dnsmasq takes the rest of a longer line for a new one. */
const DNSMASQ_LINE = 1024;

function localData(resolvers: readonly ResolverSummary[], { lan, codePoints, warn }: ExportContext): ResourceRecord[] {
  const records = resolvers.flatMap((resolver) => {
    const { adn, priority, instances, ttl = DEFAULT_TTL } = resolver;
    if (!adn) return [];
    const addresses = resolver.ddr?.addresses.length ? resolver.ddr.addresses : addressesOf(resolver, lan);
    if (addresses.length === 0) {
      warn(
        `no address is known for ${adn}, so its DDR records have no hints and Android ignores them`,
        "add `addresses`",
      );
    }
    const designation = { adn: parseName(adn), priority, ttl, instances, addresses };
    return [...designationRecords(designation, codePoints), ...adnRecords(designation)];
  });
  return [...new Map(records.map((record) => [formatRecord(record), record])).values()];
}

const hexOf = ({ rdata }: ResourceRecord): string => Buffer.from(rdata).toString("hex");

export function unboundLocalData(resolvers: readonly ResolverSummary[], context: ExportContext): string[] {
  const lines = localData(resolvers, context).flatMap((record) => {
    const { name, type, ttl, rdata } = record;
    if (type !== Type.SVCB) return [`local-data: "${formatRecord(record)}"`];
    // Every version reads the form of RFC 3597, and it needs no quotes.
    return [
      `# ${formatRecord(record)}`,
      `local-data: "${formatName(name)} ${ttl} IN TYPE${type} \\# ${rdata.length} ${hexOf(record)}"`,
    ];
  });
  return [
    commentOn(resolvers.map(({ label }) => ({ name: byteStringToUtf8(label) }))),
    "server:",
    ...[`local-zone: "${formatName(RESOLVER_ARPA)}" static`, ...lines].map((line) => `  ${line}`),
  ];
}

export function dnsmasqLocalData(resolvers: readonly ResolverSummary[], context: ExportContext): string[] {
  const records = localData(resolvers, context);
  const lines = records.flatMap((record) => {
    const host = formatHost(record.name);
    const line =
      record.type === Type.SVCB
        ? `dns-rr=${host},${record.type},${hexOf(record)}`
        : `host-record=${host},${formatAddress(record.rdata)},${record.ttl}`;
    if (line.length <= DNSMASQ_LINE) return [line];
    context.warn(`a record of ${host} is too long for dnsmasq, and is left out`, "declare fewer addresses");
    return [];
  });
  // RFC 9462 §6.1: an upstream's answer would designate the wrong resolver.
  return records.length > 0 ? ["# DDR (RFC 9462)", `local=/${formatHost(RESOLVER_ARPA)}/`, ...lines] : [];
}
