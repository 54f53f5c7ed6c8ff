// The DNSSEC algorithms that zonecast signs with.
import { createPublicKey, generateKeyPairSync, type KeyObject } from "node:crypto";
import { detached, type KeyMaker } from "../keys/signatures.js";
import { ByteWriter } from "../wire/bytes.js";

export interface KeyAlgorithm {
  readonly mnemonic: string;
  /** Null where the scheme does its own hashing. */
  readonly hash: string | null;
  /** As JSON Web Keys name it. Absent for RSA. */
  readonly curve?: string;
}

export const [ECDSAP256SHA256, ED25519] = [13, 15];

export const KEY_ALGORITHMS: ReadonlyMap<number, KeyAlgorithm> = new Map([
  [8, { mnemonic: "RSASHA256", hash: "sha256" }],
  [10, { mnemonic: "RSASHA512", hash: "sha512" }],
  [ECDSAP256SHA256, { mnemonic: "ECDSAP256SHA256", hash: "sha256", curve: "P-256" }],
  [14, { mnemonic: "ECDSAP384SHA384", hash: "sha384", curve: "P-384" }],
  [ED25519, { mnemonic: "ED25519", hash: null, curve: "Ed25519" }],
]);

const RSA_BITS = 2048;

export function generateZoneKey(algorithm: number, makeKey: KeyMaker, label: string): KeyObject {
  if (algorithm === ED25519) return detached(makeKey("Ed25519", label));
  if (algorithm === ECDSAP256SHA256) return makeKey("ES256", label);
  const namedCurve = KEY_ALGORITHMS.get(algorithm)?.curve;
  if (namedCurve) return detached(generateKeyPairSync("ec", { namedCurve }).privateKey);
  return detached(generateKeyPairSync("rsa", { modulusLength: RSA_BITS }).privateKey);
}

/** The last field of a DNSKEY: RFC 3110 §2 for RSA, else the bare coordinates (RFC 6605 §4, RFC 8080 §3). */
export function publicKeyField(privateKey: KeyObject): Uint8Array {
  const jwk = createPublicKey(privateKey).export({ format: "jwk" });
  const [e, n, x, y] = [jwk.e, jwk.n, jwk.x, jwk.y].map((part = "") => Buffer.from(part, "base64url"));
  return (
    jwk.kty === "RSA" ? new ByteWriter().u8(e.length).bytes(e).bytes(n) : new ByteWriter().bytes(x).bytes(y)
  ).view();
}
