import { hash } from "node:crypto";
import { fromByteString } from "../wire/bytes.js";
import { childName, lowerName, type Name } from "../wire/name.js";
import { encodeBase32Hex } from "../wire/rdata/base32.js";

/** The 20-byte hash of RFC 5155 §5. SHA-1 is the only algorithm defined. */
export function nsec3Hash(name: Name, salt: Uint8Array, iterations: number): Uint8Array {
  let digest: Uint8Array = fromByteString(lowerName(name));
  for (let round = 0; round <= iterations; round++) digest = hash("sha1", Buffer.concat([digest, salt]), "buffer");
  return digest;
}

/** The name of the NSEC3 record for a hash (RFC 5155 §3). */
export function nsec3Owner(digest: Uint8Array, origin: Name): Name {
  return childName(origin, encodeBase32Hex(digest).toLowerCase());
}
