import { Type } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import type { Verdict } from "./verdict.js";

/** What a reply's authentic NSEC or NSEC3 records say about the names in their zone. */
export interface NsecSpans {
  /** What a whole proof from these records is worth. */
  readonly verdict: Verdict;
  /** The types at a name that is shown to exist. */
  typesAt(name: Name): readonly number[] | undefined;
  /** The span that a name falls in. Nothing exists there, but an opt-out span may hide unsigned delegations. */
  spanAround(name: Name): { readonly optOut: boolean } | undefined;
  /** True when the name is shown to exist and may serve as a closest encloser. */
  encloses(name: Name): boolean;
}

export function isDelegation(types: readonly number[]): boolean {
  return types.includes(Type.NS) && !types.includes(Type.SOA);
}

/** RFC 6840 §4.1: such a record says nothing about the names below its owner. */
export function endsAuthority(types: readonly number[]): boolean {
  return isDelegation(types) || types.includes(Type.DNAME);
}

/** The last record of a chain leads back to the first. */
export function isBetween<Key>(owner: Key, key: Key, next: Key, compare: (a: Key, b: Key) => number): boolean {
  const [after, before] = [compare(owner, key) < 0, compare(key, next) < 0];
  return compare(owner, next) < 0 ? after && before : after || before;
}
