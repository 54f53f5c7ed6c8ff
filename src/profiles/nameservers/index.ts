// The DNS Transport record, DNST: which of UDP, TCP and DoT a name server offers.
import { formatHost } from "../../wire/name.js";
import type { Profile } from "../profile.js";
import { checkNameservers } from "./check.js";
import { type NameserverSummary, publishNameserver } from "./records.js";

import type { schema } from "./schema.js";

export const nameservers: Profile<typeof schema, NameserverSummary> = {
  order: 20,
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishNameserver,
  check: checkNameservers,
  describe: ({ name, transports }) => `name server ${formatHost(name)}: DNST ${transports.join(" ").toUpperCase()}`,
  tlsNames: ({ name }) => [formatHost(name)],
  loadDiscover: async () => (await import("./command.js")).command,
};
