import { compareNames, isWithin, type Name, namesEqual } from "../../wire/name.js";
import { decodeNsec, type Nsec } from "../../wire/rdata/values.js";
import type { RecordSet } from "../../wire/record.js";
import { endsAuthority, type Gaps, isBetween } from "./spans.js";
import { SECURE } from "./verdict.js";

export function nsecGaps(sets: readonly RecordSet[]): Gaps {
  const links = sets.map(({ name, rdatas }) => ({ owner: name, ...decodeNsec(rdatas[0]) }));
  const spanning = (name: Name): Nsec | undefined =>
    links.find(
      ({ owner, next, types }) =>
        isBetween(owner, name, next, compareNames) && !(isWithin(name, owner) && endsAuthority(types)),
    );
  return {
    verdict: SECURE,
    typesAt(name) {
      const match = links.find(({ owner }) => namesEqual(owner, name));
      if (match) return match.types;
      const link = spanning(name);
      return link && isWithin(link.next, name) ? [] : undefined; // An empty non-terminal has no NSEC of its own.
    },
    gapAround(name) {
      const link = spanning(name);
      return link && !isWithin(link.next, name) ? { optOut: false } : undefined;
    },
    // A delegation or DNAME passes here, but then `gapAround` finds no gap below it.
    encloses: (name) => links.some(({ owner, next }) => isWithin(owner, name) || isWithin(next, name)),
  };
}
