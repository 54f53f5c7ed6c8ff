// DDoS Open Threat Signaling agent discovery (RFC 8973).
import { formatHost } from "../../wire/name.js";
import type { Profile } from "../profile.js";
import { checkDots } from "./check.js";
import { type DotsSummary, publishDots } from "./records.js";

import type { schema } from "./schema.js";

export const dots: Profile<typeof schema, DotsSummary> = {
  order: 50,
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishDots,
  check: checkDots,
  describe({ domain, endpoints }) {
    const peers = new Set(endpoints.map(({ service, host }) => `${formatHost(host)} (${service})`));
    return `DOTS in ${formatHost(domain)}: ${[...peers].join(", ")}`;
  },
  loadStatus: async () => (await import("./status.js")).status,
  loadDiscover: async () => (await import("./command.js")).command,
  loadExports: async () => (await import("./dhcp-encoder.js")).dotsExports,
  loadDefects: async () => (await import("./defects.js")).defects,
  loadTemplate: async () => (await import("./template.js")).template,
};
