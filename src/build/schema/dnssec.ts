import { Fault } from "../../common/problems.js";
import type { Algorithm } from "../../keys/signatures.js";
import { mapping, scalar } from "../../profiles/schema-parts.js";

const dnssecAlgorithm = scalar((written): Algorithm => {
  if (/^(13|ECDSAP256SHA256|ES256)$/i.test(written)) return "ES256";
  if (/^(15|Ed25519)$/i.test(written)) return "Ed25519";
  throw new Fault(`zonecast does not make keys for the algorithm "${written}"`, "use 13 (ECDSA P-256) or 15 (Ed25519)");
});

export const dnssec = mapping({
  algorithm: dnssecAlgorithm.optional().describe("13 (ECDSA P-256, the default) or 15 (Ed25519)."),
});
