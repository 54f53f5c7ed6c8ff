import { details } from "../discovery.js";
import type { DiscoverCommand } from "../hooks.js";
import type { ResolversReport } from "./discover.js";
import { findResolvers } from "./discover.js";

export const command: DiscoverCommand<object, ResolversReport> = {
  usage: "resolvers [domain]",
  description: "browse for DoT, DoH and DoQ resolvers (default domain: local, over mDNS)",
  example: "zonecast discover resolvers --connect",
  flags: [{ usage: "--connect", description: "check each resolver's certificate, and make a query" }],
  usesMulticast: true,
  run: (context, domain = "local") => findResolvers(context, domain),
  describe: describeResolvers,
};

function describeResolvers({ resolvers }: ResolversReport): string[] {
  return resolvers.flatMap(({ name, transport, host, port, path = "", status, ...resolver }) => {
    const { priority, addresses, alpn, adn, fingerprint } = resolver;
    const heading = `${name ?? host}: ${transport} at ${host}:${port}${path}, ${status}`;
    return [heading, ...details({ priority, addresses, alpn, adn, fingerprint })];
  });
}
