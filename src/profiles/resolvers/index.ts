// DNS-Based Service Discovery for Encrypted DNS Services (draft-liu-add-dnssd-edns-02).
import { byteStringToUtf8 } from "../../wire/bytes.js";
import { formatHost } from "../../wire/name.js";
import type { Profile } from "../profile.js";
import { checkResolvers } from "./check.js";
import { publishResolver, type ResolverSummary } from "./records.js";
import type { Resolver } from "./schema.js";
import { TRANSPORTS } from "./transports.js";

export const resolvers: Profile<Resolver, ResolverSummary> = {
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishResolver,
  check: checkResolvers,
  describe({ label, domain, host, instances }) {
    const ports = instances.map(({ transport, port }) => `${TRANSPORTS[transport].title} ${port}`).join(", ");
    return `resolver "${byteStringToUtf8(label)}" in ${formatHost(domain)}: ${ports} at ${formatHost(host)}`;
  },
};
