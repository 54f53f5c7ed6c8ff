// What each outcome must prove to a validator (RFC 4035 §3.1.3, RFC 5155 §7.2).
import { Type } from "../wire/codes.js";
import { Section } from "../wire/message-writer.js";
import { nextLabel } from "../wire/name-bytes.js";
import { NONE, type Zone } from "../zone/zone.js";
import { addDenial, addNsec, matchingNsec3 } from "./denial-records.js";
import { type Match, wildcardBelow } from "./match.js";
import type { Response } from "./response.js";

export function proveNodata(response: Response, match: Match): void {
  const { zone, name, encloserAt, end } = match;
  if (!wantsProof(response, zone)) return;
  if (match.isWildcard) {
    proveEncloser(response, match);
    addDenial(response, zone, wildcardBelow(name, encloserAt, end), 0);
  } else {
    proveTypes(response, match);
  }
}

export function proveNxdomain(response: Response, match: Match): void {
  const { zone, name, end } = match;
  if (!wantsProof(response, zone)) return;
  const encloserAt = proveEncloser(response, match);
  addDenial(response, zone, wildcardBelow(name, encloserAt, end), 0);
}

/** RFC 4035 §3.1.4: the DS RRset, or proof that there is none. */
export function proveDelegation(response: Response, match: Match): void {
  const { zone, node, name, encloserAt } = match;
  if (!wantsProof(response, zone)) return;
  const ds = zone.findRRset(node, Type.DS);
  if (ds === NONE) proveTypes(response, match);
  else response.add(Section.AUTHORITY, zone, ds, name, encloserAt);
}

/** For each name in a chain that a wildcard answered, proof that nothing closer exists. */
export function proveExpansions(response: Response, last: Match): void {
  for (let match: Match | undefined = last; match; match = match.previous) {
    if (match.isWildcard && wantsProof(response, match.zone)) denyNextCloser(response, match, match.encloserAt);
  }
}

function wantsProof(response: Response, zone: Zone): boolean {
  return response.wantsDnssec && zone.buffers.chain.length > 0;
}

function usesNsec3(zone: Zone): boolean {
  return zone.buffers.chainType === Type.NSEC3;
}

/** Shows which types the closest encloser has. */
function proveTypes(response: Response, match: Match): void {
  const { zone, name, encloserAt } = match;
  if (usesNsec3(zone)) {
    // RFC 5155 §7.2.4, §7.2.7, erratum 3441: opt-out can leave it without a record of its own.
    const provableAt = addProvableEncloser(response, match);
    if (provableAt !== encloserAt) denyNextCloser(response, match, provableAt);
  } else if (zone.findRRset(match.node, Type.NSEC) !== NONE) {
    addNsec(response, zone, match.node);
  } else {
    addDenial(response, zone, name, encloserAt); // An empty non-terminal has no NSEC record.
  }
}

/** Shows that the name does not exist and which ancestor does. Returns where that ancestor starts. */
function proveEncloser(response: Response, match: Match): number {
  const encloserAt = usesNsec3(match.zone) ? addProvableEncloser(response, match) : match.encloserAt;
  denyNextCloser(response, match, encloserAt);
  return encloserAt;
}

/** RFC 5155 §7.2.1: adds the NSEC3 record of the closest encloser that has one, and returns where that name starts. */
function addProvableEncloser(response: Response, { zone, name, encloserAt, end }: Match): number {
  for (let at = encloserAt; ; at = nextLabel(name, at)) {
    const nsec = matchingNsec3(zone, name, at);
    if (nsec !== NONE) addNsec(response, zone, nsec);
    if (nsec !== NONE || end - at === zone.origin.length) return at;
  }
}

/** Denies the name one label longer than the encloser, and with it everything below. */
function denyNextCloser(response: Response, { zone, name, start }: Match, encloserAt: number): void {
  let at = start;
  while (nextLabel(name, at) < encloserAt) at = nextLabel(name, at);
  addDenial(response, zone, name, at);
}
