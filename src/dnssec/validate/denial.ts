// Proofs that something does not exist (RFC 4035 §5.4, RFC 5155 §8). Each throws Bogus unless the proof is whole.
import { Type } from "../../wire/codes.js";
import { childName, formatName, isWithin, type Name, namesEqual, parentName, ROOT } from "../../wire/name.js";
import { nsecGaps } from "./nsec-spans.js";
import { nsec3Gaps } from "./nsec3-spans.js";
import { describeSet, type SecureZone, type SignedSet, type Validation, verifyLiteralSet } from "./signed-rrset.js";
import { type Gaps, isDelegation } from "./spans.js";
import { Bogus, type Verdict } from "./verdict.js";

/** A reply's authority section, to be judged under one zone's keys. */
export interface Evidence {
  readonly authority: readonly SignedSet[];
  readonly zone: SecureZone;
  readonly validation: Validation;
}

export interface Absence extends Verdict {
  /** The name is a delegation, so the absence of its DS ends the chain of trust (RFC 6840 §4.4). */
  readonly delegated?: boolean;
  /** The name may lie in an unsigned delegation, which also ends it (RFC 5155 §8.6). */
  readonly optOut?: boolean;
}

export function proveAbsence(name: Name, type: number, evidence: Evidence): Absence {
  const unproven = new Bogus(`the absence of ${describeSet({ name, type })} is not proven`);
  const gaps = authenticGaps(evidence);
  const types = gaps.typesAt(name);
  if (types) {
    // At a zone cut, the parent speaks for DS and the child for everything else.
    const wrongSide = type === Type.DS ? types.includes(Type.SOA) && name !== ROOT : isDelegation(types);
    if (wrongSide || wouldAnswer(types, type)) throw unproven;
    return { ...gaps.verdict, delegated: isDelegation(types) };
  }

  const nextCloser = nextCloserName(name, evidence.zone.apex, gaps);
  const gap = nextCloser && gaps.gapAround(nextCloser);
  if (!nextCloser || !gap) throw unproven;
  if (gap.optOut) return { ...optedOut(nextCloser), optOut: true };
  const wildcard = childName(parentName(nextCloser), "*");
  const wildcardTypes = gaps.typesAt(wildcard);
  if (wildcardTypes ? wouldAnswer(wildcardTypes, type) : !gaps.gapAround(wildcard)) throw unproven;
  return gaps.verdict;
}

/** A wildcard may answer only if `nextCloser`, its sibling on the way to the name, does not exist. */
export function proveExpansion(nextCloser: Name, evidence: Evidence): Verdict {
  const gaps = authenticGaps(evidence);
  const gap = gaps.gapAround(nextCloser);
  if (!gap) throw new Bogus(`a wildcard answered with no proof that ${formatName(nextCloser)} does not exist`);
  return gap.optOut ? optedOut(nextCloser) : gaps.verdict;
}

function authenticGaps({ authority, zone, validation }: Evidence): Gaps {
  // After an alias, a reply may also hold the proofs of other zones.
  const ours = authority.filter(
    ({ name, type, signatures }) =>
      (type === Type.NSEC || type === Type.NSEC3) &&
      isWithin(name, zone.apex) &&
      signatures.some(({ signer }) => namesEqual(signer, zone.apex)),
  );
  for (const set of ours) verifyLiteralSet(set, zone, validation);
  const hashed = ours.filter(({ type }) => type === Type.NSEC3);
  return hashed.length > 0 ? nsec3Gaps(hashed, zone.apex, validation.budget) : nsecGaps(ours);
}

/** The child of the closest encloser on the way to `name` (RFC 5155 §1.3). */
function nextCloserName(name: Name, apex: Name, gaps: Gaps): Name | undefined {
  for (let child = name; child.length > apex.length; child = parentName(child)) {
    if (gaps.encloses(parentName(child))) return child;
  }
  return undefined;
}

/** RFC 6840 §4.3. */
function wouldAnswer(types: readonly number[], type: number): boolean {
  return types.includes(type) || types.includes(Type.CNAME);
}

/** RFC 5155 §9.2. */
export function optedOut(name: Name): Verdict {
  return { security: "insecure", reason: `${formatName(name)} lies in an NSEC3 opt-out span` };
}
