// Proofs that something does not exist (RFC 4035 §5.4, RFC 5155 §8). Each throws Bogus unless the proof is whole.
import { Type } from "../../wire/codes.js";
import { childName, formatName, isWithin, type Name, namesEqual, parentName, ROOT } from "../../wire/name.js";
import { nsecSpans } from "./nsec-spans.js";
import { nsec3Spans } from "./nsec3-spans.js";
import {
  describeRRset,
  type SecureZone,
  type SignedRRset,
  type Validation,
  verifyLiteralRRset,
} from "./signed-rrset.js";
import { isDelegation, type NsecSpans } from "./spans.js";
import { Bogus, type Verdict } from "./verdict.js";

/** A reply's authority section, to be judged under one zone's keys. */
export interface Evidence {
  readonly authority: readonly SignedRRset[];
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
  const unproven = new Bogus(`the absence of ${describeRRset({ name, type })} is not proven`);
  const spans = authenticSpans(evidence);
  const types = spans.typesAt(name);
  if (types) {
    // At a zone cut, the parent speaks for DS and the child for everything else.
    const wrongSide = type === Type.DS ? types.includes(Type.SOA) && name !== ROOT : isDelegation(types);
    if (wrongSide || wouldAnswer(types, type)) throw unproven;
    return { ...spans.verdict, delegated: isDelegation(types) };
  }

  const nextCloser = nextCloserName(name, evidence.zone.apex, spans);
  const span = nextCloser && spans.spanAround(nextCloser);
  if (!nextCloser || !span) throw unproven;
  if (span.optOut) return { ...optedOut(nextCloser), optOut: true };
  const wildcard = childName(parentName(nextCloser), "*");
  const wildcardTypes = spans.typesAt(wildcard);
  if (wildcardTypes ? wouldAnswer(wildcardTypes, type) : !spans.spanAround(wildcard)) throw unproven;
  return spans.verdict;
}

/** A wildcard may answer only if `nextCloser`, its sibling on the way to the name, does not exist. */
export function proveExpansion(nextCloser: Name, evidence: Evidence): Verdict {
  const spans = authenticSpans(evidence);
  const span = spans.spanAround(nextCloser);
  if (!span) throw new Bogus(`a wildcard answered with no proof that ${formatName(nextCloser)} does not exist`);
  return span.optOut ? optedOut(nextCloser) : spans.verdict;
}

function authenticSpans({ authority, zone, validation }: Evidence): NsecSpans {
  // After a CNAME, a reply may also hold the proofs of other zones.
  const ours = authority.filter(
    ({ name, type, signatures }) =>
      (type === Type.NSEC || type === Type.NSEC3) &&
      isWithin(name, zone.apex) &&
      signatures.some(({ signer }) => namesEqual(signer, zone.apex)),
  );
  for (const rrset of ours) verifyLiteralRRset(rrset, zone, validation);
  const hashed = ours.filter(({ type }) => type === Type.NSEC3);
  return hashed.length > 0 ? nsec3Spans(hashed, zone.apex, validation.budget) : nsecSpans(ours);
}

/** The child of the closest encloser on the way to `name` (RFC 5155 §1.3). */
function nextCloserName(name: Name, apex: Name, spans: NsecSpans): Name | undefined {
  for (let child = name; child.length > apex.length; child = parentName(child)) {
    if (spans.encloses(parentName(child))) return child;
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
