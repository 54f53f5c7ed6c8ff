import { createECDH, createHmac, createPrivateKey, type KeyObject } from "node:crypto";
import { type Algorithm, generateKey, type KeyMaker } from "../keys/signatures.js";

/** RFC 8410 §7: a PKCS#8 Ed25519 key is these bytes, and then its own 32. */
const ED25519_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");

/** Gives the same key whenever it is asked for the same one, so that a reset keeps the trust anchors. */
export function keyMaker(seed: string | undefined): KeyMaker {
  const made = new Map<string, KeyObject>();
  return (algorithm, label) => {
    const id = `${algorithm} ${label}`;
    const key =
      made.get(id) ??
      (seed === undefined
        ? generateKey(algorithm)
        : keyFrom(algorithm, createHmac("sha256", seed).update(id).digest()));
    made.set(id, key);
    return key;
  };
}

function keyFrom(algorithm: Algorithm, secret: Buffer): KeyObject {
  if (algorithm === "Ed25519") {
    return createPrivateKey({ key: Buffer.concat([ED25519_PREFIX, secret]), format: "der", type: "pkcs8" });
  }
  secret[0] &= 0x7f; // Below the order of P-256.
  const curve = createECDH("prime256v1");
  curve.setPrivateKey(secret);
  const point = curve.getPublicKey();
  const [d, x, y] = [secret, point.subarray(1, 33), point.subarray(33)].map((part) => part.toString("base64url"));
  return createPrivateKey({ key: { kty: "EC", crv: "P-256", d, x, y }, format: "jwk" });
}
