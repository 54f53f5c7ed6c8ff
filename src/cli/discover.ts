import { type Command, Option } from "commander";
import { discoverAgent, discoverDots, discoverOdar, discoverResolvers, discoverTransports } from "../api/discover.js";
import { formatEndpoint } from "../common/endpoint.js";
import { UserError } from "../common/problems.js";
import type { AgentChoice, AgentReport } from "../profiles/agents/discover.js";
import type { DotsChoice, DotsReport } from "../profiles/dots/discover.js";
import type { TransportsReport } from "../profiles/nameservers/discover.js";
import type { OdarChoice, OdarReport } from "../profiles/odar/discover.js";
import type { ResolversReport } from "../profiles/resolvers/discover.js";
import { discoverCommand, runDiscovery } from "./discover-command.js";
import { argument, repeatable, withExample } from "./options.js";

export function addDiscover(program: Command): void {
  const discover = withExample(program.command("discover"), "zonecast discover resolvers").description(
    "find and verify what a zone or the LAN publishes",
  );
  for (const add of [addResolvers, addAgent, addTransports, addOdar, addDots]) add(discover);
}

function addResolvers(discover: Command): void {
  const description = "browse for DoT, DoH and DoQ resolvers (default domain: local, over mDNS)";
  discoverCommand(discover, "resolvers [domain]", description, "zonecast discover resolvers --connect")
    .option("--connect", "check each resolver's certificate, and make a query")
    .addOption(mdnsInterfaceOption())
    .action((domain: string | undefined, _: unknown, command: Command) =>
      runDiscovery(command, (options) => discoverResolvers(domain, options), describeResolvers),
    );
}

function addAgent(discover: Command): void {
  const example = "zonecast discover agent translator.example.com --protocol a2a --connect";
  discoverCommand(discover, "agent <name>", "resolve an agent's name into verified endpoints", example)
    .option("--agent-version <version>", "only this version (default: the one of best priority)")
    .option("--protocol <name>", "only endpoints that speak this agent protocol")
    .option("--connect", "also check the JSON mirror, the TLS key and the descriptor, over HTTPS")
    .option("--require-tls-key", "with --connect, fail unless the signing key is the certificate's")
    .action((name: string, { agentVersion, protocol, requireTlsKey }: AgentChoice, command: Command) => {
      const choice = { agentVersion, protocol, requireTlsKey };
      return runDiscovery(command, (options) => discoverAgent(name, { ...options, ...choice }), describeAgent);
    });
}

function addTransports(discover: Command): void {
  const example = "zonecast discover transports ns1.example.com --trust-anchor example.com.ds";
  discoverCommand(discover, "transports <name>", "read a name server's DNST and TLSA records, under DNSSEC", example)
    .option("--connect", "match its DoT certificate against TLSA, and make a query")
    .action((name: string, _: unknown, command: Command) =>
      runDiscovery(command, (options) => discoverTransports(name, options), describeTransports),
    );
}

function addOdar(discover: Command): void {
  const example = "zonecast discover odar 198.51.100.1 --trust-anchor 100.51.198.in-addr.arpa.ds";
  discoverCommand(discover, "odar <address|name>", "verify a resolver's identity, over ARPA or IPFS", example)
    .option("--suffix <name>", "the domain that holds in-addr and ip6 (default: arpa)")
    .option("--index <host|url>", "use the IPFS channel, with this index")
    .option("--gateway <host|url>", "where to get blocks (default: the index's host)")
    .option("--index-key <base64>", "a key that may sign the index; repeatable", repeatable(String))
    .option("--operator-key <base64>", "a key that may sign the object; repeatable", repeatable(String))
    .action((resolver: string, flags: OdarChoice & Record<"indexKey" | "operatorKey", string[]>, command: Command) => {
      const { suffix, index, gateway, indexKey: indexKeys, operatorKey: operatorKeys } = flags;
      const choice = { suffix, index, gateway, indexKeys, operatorKeys };
      return runDiscovery(command, (options) => discoverOdar(resolver, { ...options, ...choice }), describeOdar);
    });
}

function addDots(discover: Command): void {
  const description = "find DOTS peers by configuration, DHCP, S-NAPTR or DNS-SD, in that order";
  discoverCommand(discover, "dots [domain]", description, "zonecast discover dots example.net --call-home")
    .option("--call-home", "find the Call Home client instead of the server")
    .option("--peer <name>", "a configured peer's name")
    .option("--peer-address <ip>", "that peer's address; repeatable", repeatable(String))
    .option("--dhcp4 <hex>", "the options of a DHCPv4 reply, each with code and length", argument(parseHex))
    .option("--dhcp6 <hex>", "the same for DHCPv6", argument(parseHex))
    .addOption(mdnsInterfaceOption())
    .action((domain: string | undefined, flags: DotsChoice & { peerAddress?: string[] }, command: Command) => {
      const { callHome, peer, peerAddress: peerAddresses, dhcp4, dhcp6 } = flags;
      const choice = { callHome, peer, peerAddresses, dhcp4, dhcp6 };
      return runDiscovery(command, (options) => discoverDots(domain, { ...options, ...choice }), describeDots);
    });
}

function mdnsInterfaceOption(): Option {
  const description = 'for local: an interface, or "loopback"; repeatable (default: every LAN interface)';
  return new Option("--mdns-interface <name>", description).argParser(repeatable(String));
}

function parseHex(text: string): Uint8Array {
  const digits = text.replace(/^0x|[\s:]/g, "");
  if (/^([0-9a-f]{2})*$/i.test(digits)) return Buffer.from(digits, "hex");
  throw new UserError(`"${text}" is not bytes in hex`, "write two digits for each byte, like 9404c0000201");
}

function describeResolvers({ resolvers }: ResolversReport): string[] {
  return resolvers.flatMap(({ name, transport, host, port, path = "", status, ...resolver }) => {
    const { priority, addresses, alpn, adn, fingerprint } = resolver;
    const heading = `${name ?? host}: ${transport} at ${host}:${port}${path}, ${status}`;
    return [heading, ...details({ priority, addresses, alpn, adn, fingerprint })];
  });
}

function describeAgent({ endpoints, integrity, key, descriptor }: AgentReport): string[] {
  const lines = endpoints.flatMap(({ target, port, agentVersion, agentProtocols, alpn, addresses }, index) => [
    `${index === 0 ? "Endpoint" : "Alternative"}: ${target}:${port}`,
    ...details({ version: agentVersion, protocols: agentProtocols, alpn, addresses }),
  ]);
  if (integrity.length > 0) lines.push(`Integrity: ${integrity.join(", ")}`);
  if (key?.vouchedBy.length) lines.push(`Key: ${key.id}, vouched for by ${key.vouchedBy.join(", ")}`);
  else if (key) lines.push(`Key: ${key.id}, only self-declared`);
  if (descriptor) lines.push(`Descriptor: ${descriptor.url}, ${descriptor.verified ? "verified" : "not fetched"}`);
  return lines;
}

function describeTransports({ transports, addresses, tlsa }: TransportsReport): string[] {
  if (transports.length === 0) return [];
  const records = tlsa.map(({ usage, selector, matchingType, data }) => `${usage} ${selector} ${matchingType} ${data}`);
  return [`Transports: ${transports.join(", ")}`, ...details({ addresses, tlsa: records })];
}

function describeOdar({ resolvers }: OdarReport): string[] {
  return resolvers.flatMap(({ id, operatorKey: key, ...rest }) => [`Resolver: ${id}`, ...details({ ...rest, key })]);
}

function describeDots({ peers }: DotsReport): string[] {
  return peers.map(({ protocol, address, port, channel, referenceIdentifier }, index) => {
    const where = port === undefined ? `${address} (no port)` : formatEndpoint({ address, port });
    return `${index + 1}. ${protocol.toUpperCase()} ${where} ${channel}, reference identifier ${referenceIdentifier}`;
  });
}

/** An indented line for each value that is there. */
function details(values: Record<string, string | number | readonly string[] | undefined>): string[] {
  return Object.entries(values).flatMap(([label, value]) => {
    const text = [value].flat().join(", ");
    return text === "" ? [] : [`  ${label}: ${text}`];
  });
}
