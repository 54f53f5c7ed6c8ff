// The client's side of the ARPA channel (sections 3.1, 4 and 8).
import type { Answer } from "../../dnssec/validate/validator.js";
import { formatAddress, reverseName } from "../../wire/address.js";
import { Type } from "../../wire/codes.js";
import { formatHost, lowerName, type Name, nameAt, namesEqual } from "../../wire/name.js";
import { decodeLongTxt } from "../../wire/rdata/values.js";
import type { DiscoveryContext } from "../discovery.js";
import { Inquiry } from "../discovery-session.js";
import type { Standing } from "./address-status.js";
import { refusingFaults, requireSubject } from "./discover-checks.js";
import { type AuthenticityObject, isOdarRecord, nameOf, verifyObject } from "./object.js";
import { hasRoomForRevocation, type Revocation, readRevocation, revocationName } from "./revocation.js";

interface ArpaFindings {
  /** Verified, bound to the address, and not revoked. */
  readonly object?: AuthenticityObject;
  readonly revocations: readonly Revocation[];
  /** Seconds. */
  readonly ttl: number;
  /** A name with ODAR records that DNSSEC does not vouch for. Then nothing else is given. */
  readonly unsigned?: Name;
}

/** Ends the inquiry when what is published is bogus, or is signed but unsound. */
export async function askArpa(inquiry: Inquiry, address: Uint8Array, suffix?: Name): Promise<ArpaFindings> {
  const reverse = reverseName(address, suffix);
  const { name: owner, ttl, texts, isUnsigned } = await odarTexts(inquiry, reverse);
  if (isUnsigned) return { revocations: [], ttl, unsigned: reverse };
  if (texts.length > 1) inquiry.refuse("object", `${formatHost(owner)} has more than one ODAR object`);
  const revocations: Revocation[] = [];
  // The CNAME of a classless zone (RFC 2317) does not cover the names below it.
  const places = namesEqual(owner, reverse) ? [owner] : [owner, reverse];
  for (const name of places.filter(hasRoomForRevocation).map(revocationName)) {
    const found = await odarTexts(inquiry, name);
    if (found.isUnsigned) return { revocations: [], ttl, unsigned: name };
    revocations.push(...refusingFaults(inquiry, "revocation", () => found.texts.map(readRevocation)));
  }
  if (texts.length === 0) return { revocations, ttl };
  const object = refusingFaults(inquiry, "object", () => verifyObject(texts[0]));
  if (revocations.some((each) => each["resolver-id"] === object["resolver-id"])) return { revocations, ttl };
  inquiry.pass("object", `${object["resolver-id"]} is well formed, attested and not revoked`);
  requireSubject(inquiry, object, formatAddress(address));
  await requirePointer(inquiry, reverse, object);
  return { object, revocations, ttl };
}

/** For the identifier check. What cannot be verified vouches for nobody. Undefined when there was no answer. */
export async function findStanding(
  context: DiscoveryContext,
  address: Uint8Array,
  suffix?: Name,
): Promise<(Standing & { readonly ttl: number }) | undefined> {
  const inquiry = new Inquiry(context);
  const nothing: ArpaFindings = { revocations: [], ttl: 0 };
  const { outcome, object, revocations, ttl } = await inquiry.run(nothing, () => askArpa(inquiry, address, suffix));
  if (outcome === "unreachable") return undefined;
  const holders = object ? [{ id: object["resolver-id"], key: object.attestation.pk }] : [];
  return { holders, revokedIds: revocations.map((each) => each["resolver-id"]), ttl };
}

/** Other TXT records are none of our business, signed or not. */
async function odarTexts(inquiry: Inquiry, name: Name): Promise<Answer & { texts: string[]; isUnsigned: boolean }> {
  const answer = await inquiry.lookup(name, Type.TXT);
  const texts = answer.rdatas.filter(isOdarRecord).map(decodeLongTxt);
  return { ...answer, texts, isUnsigned: texts.length > 0 && answer.security !== "secure" };
}

async function requirePointer(inquiry: Inquiry, reverse: Name, object: AuthenticityObject): Promise<void> {
  const { rdatas } = await inquiry.secureLookup(reverse, Type.PTR);
  const targets = rdatas.map((rdata) => formatHost(lowerName(nameAt(rdata))));
  if (targets.length !== 1 || targets[0] !== nameOf(object)) {
    inquiry.refuse("ptr", `the PTR is ${targets.join(" and ") || "missing"}, and the object names ${nameOf(object)}`);
  }
  inquiry.pass("ptr", `the PTR agrees with the object on ${targets[0]}`);
}
