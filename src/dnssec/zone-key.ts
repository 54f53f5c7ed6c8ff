import { createPublicKey, type KeyObject, sign } from "node:crypto";
import { type Algorithm, algorithmOf, hashFor } from "../keys/signatures.js";
import { encodeDnskey } from "../wire/rdata/values.js";
import { DnskeyFlag, keyTag } from "./canonical.js";

/** DNSSEC algorithm numbers (RFC 6605, RFC 8080). */
export const DNSSEC_ALGORITHMS: Readonly<Record<Algorithm, number>> = { ES256: 13, Ed25519: 15 };

const PROTOCOL = 3;

export interface ZoneKey {
  readonly dnskey: Uint8Array;
  readonly algorithm: number;
  readonly tag: number;
  /** Runs on the thread pool, so that many signatures use every core. */
  sign(data: Uint8Array): Promise<Uint8Array>;
}

/** One key for both roles, the single-type scheme of RFC 6781 §3.1. */
export function combinedSigningKey(privateKey: KeyObject): ZoneKey {
  const algorithm = DNSSEC_ALGORITHMS[algorithmOf(privateKey) ?? "ES256"];
  // RFC 6605 §4 and RFC 8080 §3: the bare coordinates.
  const { x = "", y = "" } = createPublicKey(privateKey).export({ format: "jwk" });
  const publicKey = Buffer.concat([Buffer.from(x, "base64url"), Buffer.from(y, "base64url")]);
  const flags = DnskeyFlag.ZONE | DnskeyFlag.SECURE_ENTRY_POINT;
  const dnskey = encodeDnskey({ flags, protocol: PROTOCOL, algorithm, publicKey });
  const hash = hashFor(privateKey);
  const key = { key: privateKey, dsaEncoding: "ieee-p1363" } as const;
  return {
    dnskey,
    algorithm,
    tag: keyTag(dnskey),
    sign: (data) =>
      new Promise((resolve, reject) => {
        sign(hash, data, key, (error, signature) => (error ? reject(error) : resolve(signature)));
      }),
  };
}
