import { Type } from "../wire/codes.js";
import { rdataSourceOf } from "../wire/message-writer.js";
import { MAX_NAME_BYTES } from "../wire/name.js";
import { copyBytes, nextLabel, sameNameBytes, viewOf } from "../wire/name-bytes.js";
import { NONE, NodeFlag, type NodeRef, type RRsetRef, type Zone } from "../zone/zone.js";

export const Outcome = { ANSWER: 0, CNAME: 1, DNAME: 2, REFERRAL: 3, NODATA: 4, NXDOMAIN: 5 } as const;
export type Outcome = (typeof Outcome)[keyof typeof Outcome];

const wildcard = viewOf(Buffer.from("\x01*".padEnd(2 + MAX_NAME_BYTES)));

/** `*.<name>`, valid until the next call. */
export function wildcardBelow(name: DataView, start: number, end: number): DataView {
  copyBytes(name, start, end, wildcard, 2);
  return wildcard;
}

/**
 * Where one name leads in one zone (RFC 1034 §4.3.2 step 3, RFC 4592 §3.3, RFC 6672 §3.2). A CNAME chain has a
 * Match for each name. They are used again for the next query.
 */
export class Match {
  /** The match whose CNAME or DNAME led here. */
  readonly previous: Match | undefined;
  /** Room for the name that a DNAME makes of this one. */
  readonly rewritten = rdataSourceOf(Buffer.allocUnsafe(MAX_NAME_BYTES));
  zone: Zone;
  /** The name lies in this buffer, between `start` and `end`. */
  name: DataView = this.rewritten.words;
  start = 0;
  end = 0;
  outcome: Outcome = Outcome.NXDOMAIN;
  /** Where the closest encloser starts: the longest suffix of the name for which the zone has a visible node. */
  encloserAt = 0;
  /** The closest encloser's node, or the wildcard below it. */
  node: NodeRef = NONE;
  isWildcard = false;
  /** The answer, the CNAME or DNAME or the delegation's NS RRset. */
  rrset: RRsetRef = NONE;
  #next: Match | undefined;

  constructor(zone: Zone, previous?: Match) {
    this.zone = zone;
    this.previous = previous;
  }

  get next(): Match {
    this.#next ??= new Match(this.zone, this);
    return this.#next;
  }

  /** The name must lie within the zone. */
  find(zone: Zone, name: DataView, start: number, end: number, type: number): this {
    this.zone = zone;
    this.name = name;
    this.start = start;
    this.end = end;
    this.isWildcard = false;
    this.#findEncloser();
    this.outcome = this.encloserAt === start ? this.#atNode(type) : this.#belowNode(type);
    return this;
  }

  /** True when the chain has come back to a name, or DNAMEs keep rewriting the name without shortening it. */
  get closesLoop(): boolean {
    const length = this.end - this.start;
    let onlyDnames = this.outcome === Outcome.DNAME;
    for (let earlier = this.previous; earlier; earlier = earlier.previous) {
      const growth = length - (earlier.end - earlier.start);
      if (growth === 0 && sameNameBytes(this.name, this.start, earlier.name, earlier.start, length)) return true;
      onlyDnames &&= earlier.outcome === Outcome.DNAME;
      if (onlyDnames && growth >= 0 && earlier.zone === this.zone && earlier.rrset === this.rrset) return true;
    }
    return false;
  }

  #findEncloser(): void {
    const { zone, name, end } = this;
    let at = this.start;
    let node = NONE;
    for (; end - at > zone.origin.length; at = nextLabel(name, at)) {
      node = zone.findNode(name, at, end);
      if (node !== NONE && !(zone.flagsOf(node) & (NodeFlag.OCCLUDED | NodeFlag.HASHED))) break;
    }
    this.encloserAt = at;
    this.node = end - at > zone.origin.length ? node : zone.apex;
  }

  #atNode(type: number): Outcome {
    const { zone, node } = this;
    if (zone.flagsOf(node) & NodeFlag.DELEGATION && !this.isWildcard) {
      if (type !== Type.DS) return this.#choose(Type.NS, Outcome.REFERRAL);
      return this.#choose(Type.DS, Outcome.ANSWER);
    }
    this.rrset = type === Type.ANY ? representativeRRset(zone, node) : zone.findRRset(node, type);
    return this.rrset === NONE ? this.#choose(Type.CNAME, Outcome.CNAME) : Outcome.ANSWER;
  }

  #belowNode(type: number): Outcome {
    const { zone, name, encloserAt, end } = this;
    const flags = zone.flagsOf(this.node);
    if (flags & NodeFlag.DELEGATION) return this.#choose(Type.NS, Outcome.REFERRAL);
    if (flags & NodeFlag.DNAME) return this.#choose(Type.DNAME, Outcome.DNAME);
    if (!(flags & NodeFlag.WILDCARD_PARENT)) return Outcome.NXDOMAIN;
    this.node = zone.findNode(wildcardBelow(name, encloserAt, end), 0, 2 + end - encloserAt);
    this.isWildcard = true;
    return this.#atNode(type);
  }

  #choose(type: number, outcome: Outcome): Outcome {
    this.rrset = this.zone.findRRset(this.node, type);
    return this.rrset === NONE ? Outcome.NODATA : outcome;
  }
}

/** RFC 8482 §4.1: ANY gets one RRset. It is a DNSSEC RRset only if there is no other. */
function representativeRRset(zone: Zone, node: NodeRef): RRsetRef {
  for (let rrset = zone.firstRRset(node); rrset !== NONE; rrset = zone.nextRRset(rrset)) {
    const type = zone.typeOf(rrset);
    if (type !== Type.RRSIG && type !== Type.NSEC && type !== Type.NSEC3) return rrset;
  }
  return zone.findRRset(node, Type.NSEC);
}
