import { decodePublicKey } from "../../keys/signatures.js";
import { parseAddress } from "../../wire/address.js";
import type { DiscoverySession } from "../discovery-session.js";
import type { Attested } from "./document.js";
import { addressesOf, nameOf, type ResolverIdentity } from "./object.js";

/** A sound object about some other resolver proves nothing. `subject` is an address or a name, in normal form. */
export function requireSubject(session: DiscoverySession, identity: ResolverIdentity, subject: string): void {
  const named = parseAddress(subject) ? addressesOf(identity) : [nameOf(identity)];
  if (!named.includes(subject)) {
    session.refuse("binding", `the object is for ${named.join(", ") || "no address"}, not ${subject}`);
  }
  session.pass("binding", `the object is for ${subject}`);
}

/** `trusted` comes from the client's own configuration. */
export function requireKey(
  session: DiscoverySession,
  role: "operator" | "index",
  { attestation: { pk } }: Attested,
  trusted: readonly string[],
): void {
  const key = decodePublicKey(pk);
  if (!trusted.some((each) => key && decodePublicKey(each)?.equals(key))) {
    session.refuse(`${role}-key`, `the signature is by ${pk}, which is not a trusted ${role} key`);
  }
  session.pass(`${role}-key`, `the signature is by a trusted ${role} key`);
}
