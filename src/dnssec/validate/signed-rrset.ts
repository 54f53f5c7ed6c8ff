import { Class, Type } from "../../wire/codes.js";
import type { MessageRecord } from "../../wire/message.js";
import { childName, formatName, labelsOf, lowerName, type Name, namesEqual, ROOT } from "../../wire/name.js";
import { formatType } from "../../wire/rdata/registry.js";
import { type Dnskey, decodeRrsig, type Rrsig } from "../../wire/rdata/values.js";
import type { RecordSet } from "../../wire/record.js";
import { signedData, signedLabelCount } from "../canonical.js";
import { verifiesUnder } from "./algorithms.js";
import type { Budget } from "./budget.js";
import { Bogus } from "./verdict.js";

export interface SignedSet extends RecordSet {
  readonly signatures: readonly Rrsig[];
}

export interface ZoneKey extends Dnskey {
  readonly tag: number;
}

/** A zone whose keys are authentic. */
export interface SecureZone {
  readonly apex: Name;
  readonly keys: readonly ZoneKey[];
}

/** What the checks of one lookup share. */
export interface Validation {
  /** Seconds since 1970. */
  readonly now: number;
  readonly budget: Budget;
}

/** Groups a section's records into sets, each with the signatures over it. */
export function signedSets(section: readonly MessageRecord[]): SignedSet[] {
  const sets = new Map<string, SignedSet & { ttl: number; rdatas: Uint8Array[]; signatures: Rrsig[] }>();
  for (const { name, type, ttl, rdata } of section.filter((record) => record.class === Class.IN)) {
    const rrsig = type === Type.RRSIG ? decodeRrsig(rdata) : undefined;
    const covered = rrsig?.typeCovered ?? type;
    const key = lowerName(name) + covered;
    const set = sets.get(key) ?? { name, type: covered, ttl, rdatas: [], signatures: [] };
    sets.set(key, set);
    set.ttl = Math.min(set.ttl, ttl);
    if (rrsig) set.signatures.push(rrsig);
    else set.rdatas.push(rdata);
  }
  return [...sets.values()].filter(({ rdatas }) => rdatas.length > 0);
}

export function findSet(sets: readonly SignedSet[], name: Name, type: number): SignedSet | undefined {
  return sets.find((set) => set.type === type && namesEqual(set.name, name));
}

export function describeSet({ name, type }: Pick<RecordSet, "name" | "type">): string {
  return `${formatName(name)} ${formatType(type)}`;
}

/** The ancestor of `name` that has `count` labels. */
export function lastLabels(name: Name, count: number): Name {
  return count === 0 ? ROOT : childName(ROOT, ...labelsOf(name).slice(-count));
}

/** True when the signature was made over a wildcard that stands in for the set's owner. */
export function isExpansion({ name }: SignedSet, { labels }: Rrsig): boolean {
  return labels < signedLabelCount(name);
}

/** Returns a signature that authenticates the set (RFC 4035 §5.3). One is enough (RFC 6840 §5.4). */
export function verifySet(set: SignedSet, zone: SecureZone, { now, budget }: Validation): Rrsig {
  const [fewest, most] = [labelsOf(zone.apex).length, signedLabelCount(set.name)];
  let fault: string | undefined;
  for (const rrsig of set.signatures) {
    if (!namesEqual(rrsig.signer, zone.apex) || rrsig.labels < fewest || rrsig.labels > most) continue;
    const keys = zone.keys.filter(({ tag, algorithm }) => tag === rrsig.keyTag && algorithm === rrsig.algorithm);
    if (keys.length === 0) continue;
    fault = untimely(rrsig, now);
    if (fault) continue;
    const owner = isExpansion(set, rrsig) ? childName(lastLabels(set.name, rrsig.labels), "*") : set.name;
    const data = signedData(rrsig, owner, set.rdatas);
    for (const key of keys) {
      budget.spend("signature checks");
      if (verifiesUnder(key, data, rrsig.signature)) return rrsig;
      budget.spend("failed signature checks");
    }
    fault = "does not match the records";
  }
  if (fault) throw new Bogus(`the signature over ${describeSet(set)} ${fault}`);
  if (set.signatures.length === 0) {
    throw new Bogus(`${describeSet(set)} has no signature, although ${formatName(zone.apex)} is signed`);
  }
  throw new Bogus(`${describeSet(set)} is not signed by a trusted key of ${formatName(zone.apex)}`);
}

/** As `verifySet`, for the types that never come from a wildcard: DS, NSEC and NSEC3 (RFC 4592 §4.6, §4.7). */
export function verifyLiteralSet(set: SignedSet, zone: SecureZone, validation: Validation): void {
  if (isExpansion(set, verifySet(set, zone, validation))) {
    throw new Bogus(`${describeSet(set)} was made from a wildcard`);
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
