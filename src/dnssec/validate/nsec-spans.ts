import { compareNames, isWithin, type Name, namesEqual } from "../../wire/name.js";
import { decodeNsec, type Nsec } from "../../wire/rdata/values.js";
import type { RRset } from "../../wire/record.js";
import { endsAuthority, isBetween, type NsecSpans } from "./spans.js";
import { SECURE } from "./verdict.js";

export function nsecSpans(rrsets: readonly RRset[]): NsecSpans {
  const records = rrsets.map(({ name, rdatas }) => ({ owner: name, ...decodeNsec(rdatas[0]) }));
  const spanning = (name: Name): Nsec | undefined =>
    records.find(
      ({ owner, next, types }) =>
        isBetween(owner, name, next, compareNames) && !(isWithin(name, owner) && endsAuthority(types)),
    );
  return {
    verdict: SECURE,
    typesAt(name) {
      const match = records.find(({ owner }) => namesEqual(owner, name));
      if (match) return match.types;
      const record = spanning(name);
      return record && isWithin(record.next, name) ? [] : undefined; // An empty non-terminal has no NSEC of its own.
    },
    spanAround(name) {
      const record = spanning(name);
      return record && !isWithin(record.next, name) ? { optOut: false } : undefined;
    },
    // A delegation or DNAME passes here, but then `spanAround` finds no span below it.
    encloses: (name) => records.some(({ owner, next }) => isWithin(owner, name) || isWithin(next, name)),
  };
}
