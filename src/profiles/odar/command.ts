import { details } from "../discovery.js";
import type { DiscoverCommand } from "../hooks.js";
import type { OdarChoice, OdarReport } from "./discover.js";
import { findOdar } from "./discover.js";

export const command: DiscoverCommand<OdarChoice & Record<"indexKey" | "operatorKey", string[]>, OdarReport> = {
  usage: "odar <address|name>",
  description: "verify a resolver's identity, over ARPA or IPFS",
  example: "zonecast discover odar 198.51.100.1 --trust-anchor 100.51.198.in-addr.arpa.ds",
  flags: [
    { usage: "--suffix <name>", description: "the domain that holds in-addr and ip6 (default: arpa)" },
    { usage: "--index <host|url>", description: "use the IPFS channel, with this index" },
    { usage: "--gateway <host|url>", description: "where to get blocks (default: the index's host)" },
    { usage: "--index-key <base64>", description: "a key that may sign the index", isRepeatable: true },
    { usage: "--operator-key <base64>", description: "a key that may sign the object", isRepeatable: true },
  ],
  run: (context, resolver: string, flags) =>
    findOdar(context, resolver, { ...flags, indexKeys: flags.indexKey, operatorKeys: flags.operatorKey }),
  describe: describeOdar,
};

function describeOdar({ resolvers }: OdarReport): string[] {
  return resolvers.flatMap(({ id, operatorKey: key, ...rest }) => [`Resolver: ${id}`, ...details({ ...rest, key })]);
}
