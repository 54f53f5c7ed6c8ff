// The authenticity object (section 3 of the draft).
import { formatAddress, parseAddress } from "../../wire/address.js";
import { decodeLongTxt } from "../../wire/rdata/values.js";
import { type Attested, DATED, type Dated, isListOf, isText, readAttested, type Shape } from "./document.js";

export interface ResolverIdentity {
  readonly "resolver-id": string;
  readonly "resolver-name": string;
  readonly operator: string;
  /** Sorted, so that their order cannot tell clients apart (section 7). */
  readonly endpoints: readonly string[];
  readonly alpn: readonly string[];
}

export interface AuthenticityObject extends ResolverIdentity, Attested {}

/** On IPFS no DNSSEC signature dates the object, so it does that itself (sections 6.2 and 8). */
export interface IpfsObject extends AuthenticityObject, Dated {
  readonly revoked: boolean;
}

export const IDENTITY: Shape = {
  "resolver-id": isText,
  "resolver-name": isText,
  operator: isText,
  endpoints: isListOf(isText),
  alpn: isListOf(isText),
};

const OPENING_BRACE = 0x7b;

/** Tells an object or a revocation, sound or not, from other TXT records. */
export function isOdarRecord(rdata: Uint8Array): boolean {
  return rdata[1] === OPENING_BRACE && /"resolver-(id|name)"/.test(decodeLongTxt(rdata));
}

/** Throws a UserError unless the text is a well-formed object whose attestation verifies under its own key. */
export function verifyObject(text: string): AuthenticityObject {
  return readAttested("object", text, IDENTITY);
}

export function verifyIpfsObject(text: string): IpfsObject {
  return readAttested("object", text, { ...IDENTITY, ...DATED, revoked: (value) => typeof value === "boolean" });
}

/** The IP endpoints, in the form of RFC 5952. */
export function addressesOf({ endpoints }: ResolverIdentity): string[] {
  return endpoints.flatMap((endpoint) => parseAddress(endpoint) ?? []).map(formatAddress);
}

/** In lower case, without a final dot. */
export function nameOf(identity: ResolverIdentity): string {
  return identity["resolver-name"].toLowerCase().replace(/\.$/, "");
}
