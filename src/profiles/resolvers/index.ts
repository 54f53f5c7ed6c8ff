// DNS-Based Service Discovery for Encrypted DNS Services (draft-liu-add-dnssd-edns-02).

import { byteStringToUtf8 } from "../../wire/bytes.js";
import { formatHost } from "../../wire/name.js";
import { LOCAL } from "../../zone/advertisement.js";
import type { Profile } from "../profile.js";
import { typedSettings } from "./access.js";
import { checkResolvers } from "./check.js";
import { checkBrowsing } from "./check-browsing.js";
import { publishResolver, type ResolverSummary } from "./records.js";
import type { schema } from "./schema.js";
import { TRANSPORTS } from "./transports.js";

export const resolvers: Profile<typeof schema, ResolverSummary> = {
  order: 10,
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishResolver,
  check(inspector) {
    checkResolvers(inspector);
    checkBrowsing(inspector);
  },
  describe({ label, domain, host, instances }) {
    const ports = instances.map(({ transport, port }) => `${TRANSPORTS[transport].title} ${port}`).join(", ");
    return `resolver "${byteStringToUtf8(label)}" in ${formatHost(domain)}: ${ports} at ${formatHost(host)}`;
  },
  suggest: (resolver) => ({
    discoverOnLan: resolver.domain === LOCAL ? "resolvers" : undefined,
    settings: typedSettings(resolver),
    hasSetup: resolver.setup,
  }),
  tlsNames: ({ adn, host }) => [...(adn ? [adn] : []), formatHost(host)],
  task: {
    isNeededFor: ({ health }) => health !== undefined,
    start: async (context) => new (await import("./health-monitor.js")).HealthMonitor(context),
  },
  loadStatus: async () => (await import("./status.js")).status,
  loadDiscover: async () => (await import("./command.js")).command,
  loadExports: async () => (await import("./exports.js")).resolverExports,
  loadDoctor: async () => (await import("./doctor/examine.js")).examineResolver,
  loadSetup: async () => (await import("./setup.js")).setupSection,
  loadDefects: async () => (await import("./defects.js")).defects,
  loadTemplate: async () => (await import("./template.js")).template,
};
