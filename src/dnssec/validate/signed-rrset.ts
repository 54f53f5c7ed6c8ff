import { Class, Type } from "../../wire/codes.js";
import type { MessageRecord } from "../../wire/message.js";
import { childName, formatName, labelsOf, lowerName, type Name, namesEqual, ROOT } from "../../wire/name.js";
import { formatType } from "../../wire/rdata/registry.js";
import { type Dnskey, decodeRrsig, type Rrsig } from "../../wire/rdata/values.js";
import type { RRset } from "../../wire/record.js";
import { signedData, signedLabelCount } from "../canonical.js";
import { verifiesUnder } from "./algorithms.js";
import type { Budget } from "./budget.js";
import { Bogus } from "./verdict.js";

export interface SignedRRset extends RRset {
  readonly signatures: readonly Rrsig[];
}

export interface TrustedKey extends Dnskey {
  readonly tag: number;
}

/** A zone whose keys are authentic. */
export interface SecureZone {
  readonly apex: Name;
  readonly keys: readonly TrustedKey[];
}

/** What the checks of one lookup share. */
export interface Validation {
  /** Seconds since 1970. */
  readonly now: number;
  readonly budget: Budget;
}

/** Groups a section's records into RRsets, each with the signatures over it. */
export function signedRRsets(section: readonly MessageRecord[]): SignedRRset[] {
  const rrsets = new Map<string, SignedRRset & { ttl: number; rdatas: Uint8Array[]; signatures: Rrsig[] }>();
  for (const { name, type, ttl, rdata } of section.filter((record) => record.class === Class.IN)) {
    const rrsig = type === Type.RRSIG ? decodeRrsig(rdata) : undefined;
    const covered = rrsig?.typeCovered ?? type;
    const key = lowerName(name) + covered;
    const rrset = rrsets.get(key) ?? { name, type: covered, ttl, rdatas: [], signatures: [] };
    rrsets.set(key, rrset);
    rrset.ttl = Math.min(rrset.ttl, ttl);
    if (rrsig) rrset.signatures.push(rrsig);
    else rrset.rdatas.push(rdata);
  }
  return [...rrsets.values()].filter(({ rdatas }) => rdatas.length > 0);
}

export function findRRset(rrsets: readonly SignedRRset[], name: Name, type: number): SignedRRset | undefined {
  return rrsets.find((rrset) => rrset.type === type && namesEqual(rrset.name, name));
}

export function describeRRset({ name, type }: Pick<RRset, "name" | "type">): string {
  return `${formatName(name)} ${formatType(type)}`;
}

/** The ancestor of `name` that has `count` labels. */
export function lastLabels(name: Name, count: number): Name {
  return count === 0 ? ROOT : childName(ROOT, ...labelsOf(name).slice(-count));
}

/** True when the signature was made over a wildcard that stands in for the RRset's owner. */
export function isExpansion({ name }: SignedRRset, { labels }: Rrsig): boolean {
  return labels < signedLabelCount(name);
}

/** Returns a signature that authenticates the RRset (RFC 4035 §5.3). One is enough (RFC 6840 §5.4). */
export function verifyRRset(rrset: SignedRRset, zone: SecureZone, { now, budget }: Validation): Rrsig {
  const [fewest, most] = [labelsOf(zone.apex).length, signedLabelCount(rrset.name)];
  let fault: string | undefined;
  for (const rrsig of rrset.signatures) {
    if (!namesEqual(rrsig.signer, zone.apex) || rrsig.labels < fewest || rrsig.labels > most) continue;
    const keys = zone.keys.filter(({ tag, algorithm }) => tag === rrsig.keyTag && algorithm === rrsig.algorithm);
    if (keys.length === 0) continue;
    fault = untimely(rrsig, now);
    if (fault) continue;
    const owner = isExpansion(rrset, rrsig) ? childName(lastLabels(rrset.name, rrsig.labels), "*") : rrset.name;
    const data = signedData(rrsig, owner, rrset.rdatas);
    for (const key of keys) {
      budget.spend("signature checks");
      if (verifiesUnder(key, data, rrsig.signature)) return rrsig;
      budget.spend("failed signature checks");
    }
    fault = "does not match the records";
  }
  if (fault) throw new Bogus(`the signature over ${describeRRset(rrset)} ${fault}`);
  if (rrset.signatures.length === 0) {
    throw new Bogus(`${describeRRset(rrset)} has no signature, although ${formatName(zone.apex)} is signed`);
  }
  throw new Bogus(`${describeRRset(rrset)} is not signed by a trusted key of ${formatName(zone.apex)}`);
}

/** As `verifyRRset`, for the types that never come from a wildcard: DS, NSEC and NSEC3 (RFC 4592 §4.6, §4.7). */
export function verifyLiteralRRset(rrset: SignedRRset, zone: SecureZone, validation: Validation): void {
  if (isExpansion(rrset, verifyRRset(rrset, zone, validation))) {
    throw new Bogus(`${describeRRset(rrset)} was made from a wildcard`);
  }
}

/** Negative for a time that has passed. Signature times are serial numbers (RFC 4034 §3.1.5). */
export function secondsUntil(time: number, now: number): number {
  return (time - now) | 0;
}

function untimely({ inception, expiration }: Rrsig, now: number): string | undefined {
  const date = (time: number): string => new Date((now + secondsUntil(time, now)) * 1000).toISOString();
  if (secondsUntil(expiration, now) < 0) return `expired at ${date(expiration)}`;
  return secondsUntil(inception, now) > 0 ? `is not valid before ${date(inception)}` : undefined;
}
