// The dedicated record that revokes an identity on the ARPA channel (section 6.2).
import { childName, firstLabel, lowerName, MAX_NAME_BYTES, type Name } from "../../wire/name.js";
import { isText, isTime, readDocument } from "./document.js";

export interface Revocation {
  readonly "resolver-id": string;
  /** An RFC 3339 time. */
  readonly revoked: string;
}

const LABEL = "_revoked";

/** `owner` is where the object is, or was. */
export function revocationName(owner: Name): Name {
  return childName(owner, LABEL);
}

/** A CNAME can lead to a name so long that nothing fits below it. */
export function hasRoomForRevocation(owner: Name): boolean {
  return owner.length + 1 + LABEL.length <= MAX_NAME_BYTES;
}

export function isRevocationName(name: Name): boolean {
  return firstLabel(lowerName(name)) === LABEL;
}

/** Throws a UserError unless the text is a well-formed revocation. */
export function readRevocation(text: string): Revocation {
  return readDocument("revocation", text, { "resolver-id": isText, revoked: isTime });
}
