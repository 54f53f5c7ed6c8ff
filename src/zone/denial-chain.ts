import { bytesEqual } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { decodeNsec3, decodeNsec3Parameters, NSEC3_SHA1 } from "../wire/rdata/values.js";
import { NONE, NodeFlag, type NodeRef, type Zone } from "./zone.js";

const HASHED_LABEL_BYTES = 32;
/** NSEC3 and NSEC3PARAM start alike: algorithm, flags, and from here on the iterations and the salt. */
const ITERATIONS = 2;

/** Chooses the records that prove denials. A zone that is changing its salt or method holds more than one chain. */
export function findDenialChain(zone: Zone): { type: number; nodes: NodeRef[] } {
  for (const parameters of rdatasAt(zone, zone.apex, Type.NSEC3PARAM)) {
    const { algorithm, flags } = decodeNsec3Parameters(parameters);
    if (algorithm !== NSEC3_SHA1 || flags !== 0) continue; // RFC 5155 §4.1.2
    const nodes = nodesWhere(zone, (node) => isInNsec3Chain(zone, node, parameters));
    const standsForApex = (node: NodeRef): boolean =>
      decodeNsec3(rdatasAt(zone, node, Type.NSEC3)[0]).types.includes(Type.SOA);
    if (nodes.some(standsForApex)) return { type: Type.NSEC3, nodes };
  }
  const hasNsec = (node: NodeRef): boolean =>
    !(zone.flagsOf(node) & NodeFlag.OCCLUDED) && zone.findRRset(node, Type.NSEC) !== NONE;
  return { type: Type.NSEC, nodes: hasNsec(zone.apex) ? nodesWhere(zone, hasNsec) : [] };
}

function nodesWhere(zone: Zone, test: (node: NodeRef) => boolean): NodeRef[] {
  const nodes: NodeRef[] = [];
  for (const node of zone.nodes) if (test(node)) nodes.push(node);
  return nodes;
}

function rdatasAt(zone: Zone, node: NodeRef, type: number): Uint8Array[] {
  const rrset = zone.findRRset(node, type);
  return rrset === NONE ? [] : zone.rdatasOf(rrset);
}

// A DNAME at the apex does not hide these nodes (RFC 5155 §10.2).
function isInNsec3Chain(zone: Zone, node: NodeRef, parameters: Uint8Array): boolean {
  const start = zone.nameStart(node);
  if (zone.data[start] !== HASHED_LABEL_BYTES) return false;
  if (zone.nameEnd(node) - start !== 1 + HASHED_LABEL_BYTES + zone.origin.length) return false;
  const rdata = rdatasAt(zone, node, Type.NSEC3).at(0);
  if (rdata?.[0] !== NSEC3_SHA1) return false;
  return bytesEqual(rdata.subarray(ITERATIONS, parameters.length), parameters.subarray(ITERATIONS));
}
