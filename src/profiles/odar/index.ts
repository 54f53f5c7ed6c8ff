// Out-of-Band Discovery of Authentic Resolvers (draft-out-of-band-authentic-resolvers-00).
import type { Profile } from "../profile.js";
import { checkOdar } from "./check.js";
import { type OdarSummary, publishOdar } from "./records.js";
import type { OdarResolver } from "./schema.js";

export const odar: Profile<OdarResolver, OdarSummary> = {
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishOdar,
  check: checkOdar,
  describe: ({ identity }) => `ODAR ${identity["resolver-id"]}: ${identity.endpoints.join(", ")}`,
};
