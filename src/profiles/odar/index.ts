// Out-of-Band Discovery of Authentic Resolvers (draft-out-of-band-authentic-resolvers-00).

import { formatHost } from "../../wire/name.js";
import { decodeLongTxt } from "../../wire/rdata/values.js";
import type { Profile } from "../profile.js";
import { adoptObjects } from "./adopt.js";
import { checkOdar } from "./check.js";
import { ipfsResourceAt, publishIndexes } from "./ipfs.js";
import { isOdarRecord, verifyObject } from "./object.js";
import { publishOdar } from "./records.js";
import type { schema } from "./schema.js";
import type { settings } from "./settings.js";
import type { OdarSummary } from "./summary.js";

export const odar: Profile<typeof schema, OdarSummary, typeof settings> = {
  order: 40,
  loadSettings: async () => (await import("./settings.js")).settings,
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishOdar,
  finish: publishIndexes,
  check: checkOdar,
  adopt: adoptObjects,
  resourceAt: ipfsResourceAt,
  describe({ identity, publicKey, revoked, block }) {
    const state = revoked ? `revoked ${revoked}` : identity.endpoints.join(", ");
    const index = block ? `; index ${formatHost(block.host)}, valid to ${block.expires}, key ${block.indexKey}` : "";
    return `ODAR ${identity["resolver-id"]}: ${state}; operator key ${publicKey}${index}`;
  },
  signatureIn: ({ rdata }) => (isOdarRecord(rdata) ? verifyObject(decodeLongTxt(rdata)).attestation : undefined),
  middleware: {
    ednsOption: (configured) => configured["identifier-check"]?.option,
    start: async (clock) => (await import("./identifier-check.js")).identifierCheck(clock),
  },
  loadWebMiddleware: async () => (await import("./ipfs-gateway.js")).gateway,
  loadStatus: async () => (await import("./status.js")).status,
  loadDiscover: async () => (await import("./command.js")).command,
  loadDefects: async () => (await import("./defects.js")).defects,
  loadTemplate: async () => (await import("./template.js")).template,
};
