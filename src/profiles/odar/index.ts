// Out-of-Band Discovery of Authentic Resolvers (draft-out-of-band-authentic-resolvers-00).
import { formatHost } from "../../wire/name.js";
import type { Profile } from "../profile.js";
import { checkOdar } from "./check.js";
import { publishIndexes } from "./ipfs.js";
import { type OdarSummary, publishOdar } from "./records.js";
import type { OdarResolver } from "./schema.js";

export const odar: Profile<OdarResolver, OdarSummary> = {
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishOdar,
  finish: publishIndexes,
  check: checkOdar,
  describe({ identity, publicKey, revoked, block }) {
    const state = revoked ? `revoked ${revoked}` : identity.endpoints.join(", ");
    const index = block ? `; index ${formatHost(block.host)}, valid to ${block.expires}, key ${block.indexKey}` : "";
    return `ODAR ${identity["resolver-id"]}: ${state}; operator key ${publicKey}${index}`;
  },
};
