// Any DNS-SD service (RFC 6763).
import { formatHost } from "../../wire/name.js";
import { displayInstance } from "../dns-sd.js";
import type { Profile } from "../profile.js";
import { checkServices } from "./check.js";
import { publishService, type ServiceSummary } from "./records.js";

import type { schema } from "./schema.js";

export const services: Profile<typeof schema, ServiceSummary> = {
  order: 60,
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishService,
  check: checkServices,
  describe: ({ instance, host, port }) => `service ${displayInstance(instance)} at ${formatHost(host)}:${port}`,
};
