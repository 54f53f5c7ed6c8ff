// Finds the record of a zone's NSEC or NSEC3 chain that matches or covers a name.

import { nsec3Hash, nsec3Owner } from "../dnssec/nsec3.js";
import { fromByteString } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { Section } from "../wire/message-writer.js";
import { nameAt } from "../wire/name.js";
import { endOfName, viewOf } from "../wire/name-bytes.js";
import { decodeNsec3Parameters } from "../wire/rdata/values.js";
import { chainAtOrBefore } from "../zone/order.js";
import { NONE, type NodeRef, type Zone } from "../zone/zone.js";
import type { Response } from "./response.js";

/** Adds the record that matches the name or, if there is none, covers it. */
export function addDenial(response: Response, zone: Zone, name: DataView, start: number): void {
  const isHashed = zone.buffers.chainType === Type.NSEC3;
  const nsec = isHashed ? nsecAtOrBefore(zone, hashedOwner(zone, name, start), 0) : nsecAtOrBefore(zone, name, start);
  addNsec(response, zone, nsec);
}

export function addNsec(response: Response, zone: Zone, nsec: NodeRef): void {
  const rrset = zone.findRRset(nsec, zone.buffers.chainType);
  if (response.claim(zone, rrset)) response.add(Section.AUTHORITY, zone, rrset, zone.words, zone.nameStart(nsec));
}

/** The node that holds the name's own NSEC3 record. */
export function matchingNsec3(zone: Zone, name: DataView, start: number): NodeRef {
  const owner = hashedOwner(zone, name, start);
  const nsec = nsecAtOrBefore(zone, owner, 0);
  return zone.hasName(nsec, owner, 0, owner.byteLength) ? nsec : NONE;
}

function hashedOwner(zone: Zone, name: DataView, start: number): DataView {
  const [rdata] = zone.rdatasOf(zone.findRRset(zone.buffers.chain[0], Type.NSEC3));
  const { salt, iterations } = decodeNsec3Parameters(rdata);
  const original = nameAt(new Uint8Array(name.buffer, name.byteOffset, name.byteLength), start);
  return viewOf(fromByteString(nsec3Owner(nsec3Hash(original, salt, iterations), zone.origin)));
}

function nsecAtOrBefore(zone: Zone, name: DataView, start: number): NodeRef {
  return chainAtOrBefore(zone, name, start, endOfName(name, start));
}
