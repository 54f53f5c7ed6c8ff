// The checks that clients make on both channels.
import { Fault } from "../../common/problems.js";
import { decodePublicKey } from "../../keys/signatures.js";
import { parseAddress } from "../../wire/address.js";
import type { Inquiry } from "../discovery-session.js";
import type { Attested } from "./document.js";
import { addressesOf, nameOf, type ResolverIdentity } from "./object.js";

export function refusingFaults<Result>(inquiry: Inquiry, check: string, read: () => Result): Result {
  try {
    return read();
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    return inquiry.refuse(check, thrown.message);
  }
}

/** A sound object about some other resolver proves nothing. `subject` is an address or a name, in normal form. */
export function requireSubject(inquiry: Inquiry, identity: ResolverIdentity, subject: string): void {
  const named = parseAddress(subject) ? addressesOf(identity) : [nameOf(identity)];
  if (!named.includes(subject)) {
    inquiry.refuse("binding", `the object is for ${named.join(", ") || "no address"}, not ${subject}`);
  }
  inquiry.pass("binding", `the object is for ${subject}`);
}

/** `trusted` comes from the client's own configuration. */
export function requireKey(
  inquiry: Inquiry,
  role: "operator" | "index",
  { attestation: { pk } }: Attested,
  trusted: readonly string[],
): void {
  const key = decodePublicKey(pk);
  if (!trusted.some((each) => key && decodePublicKey(each)?.equals(key))) {
    inquiry.refuse(`${role}-key`, `the signature is by ${pk}, which is not a trusted ${role} key`);
  }
  inquiry.pass(`${role}-key`, `the signature is by a trusted ${role} key`);
}
