// Signs the names that a change touches, with their neighbours in the NSEC or NSEC3 chain.

import { Type } from "../wire/codes.js";
import type { Name } from "../wire/name.js";
import { firstLabel, lowerName, ROOT } from "../wire/name.js";
import { decodeBase32Hex } from "../wire/rdata/base32.js";
import { decodeNsec, decodeRrsigValidity, encodeNsec } from "../wire/rdata/values.js";
import { chainAfter, chainBefore } from "../zone/order.js";
import type { PackedRRset } from "../zone/packed-rrset.js";
import { packRRset, unpackRRset } from "../zone/packed-rrset.js";
import type { NameContents } from "../zone/patch.js";
import { contentsOf, namesPatched, withNames } from "../zone/patch.js";
import type { Zone } from "../zone/zone.js";
import { NONE } from "../zone/zone.js";
import type { NodeToSign } from "./nsec-chain.js";
import { denialTtl, isOccluded, sortRRsets } from "./nsec-chain.js";
import { nsec3Hash, nsec3Owner } from "./nsec3.js";
import { NO_SALT, NSEC3_PARAMETERS, nsec3Rdata } from "./nsec3-chain.js";
import { RRsetSigner } from "./rrset-signer.js";
import type { SignatureTiming } from "./signature-timing.js";
import type { ZoneKey } from "./zone-key.js";

/** What a signer adds. The rest of a zone is its data. */
export const SIGNER_TYPES: ReadonlySet<number> = new Set([Type.RRSIG, Type.NSEC, Type.NSEC3]);

export interface ChangeSigning {
  readonly keys: readonly ZoneKey[];
  readonly timing: SignatureTiming;
}

/**
 * `changes` hold all the data of their names. A name that keeps its data only has its due signatures renewed. The result
 * is the zone that `signZone` would give, and the earliest expiration among the signatures that were looked at.
 */
export async function signChanges(
  previous: Zone,
  changes: readonly NameContents[],
  { keys, timing }: ChangeSigning,
): Promise<{ zone: Zone; expiresAt: number }> {
  const { chainType } = previous.buffers;
  // Each step needs the one before: which names exist, then which are in the chain, then who follows whom.
  const withData = withNames(
    previous,
    changes.map(({ name, rrsets }) => ({ name, rrsets: [...rrsets, ...rrsetsOf(previous, name, Type.NSEC3)] })),
  );
  const touched = distinct([...changes.map(({ name }) => name), ...(namesPatched(previous, withData) ?? [])]);
  const denials = touched.map((name) =>
    chainType === Type.NSEC3 ? unlinkedNsec3(withData, name) : unlinkedNsec(withData, name),
  );
  const unlinked = withNames(withData, denials);
  const neighbours = denials.map(({ name }) => unlinked.nameOf(chainBefore(unlinked, name)));

  const signer = new RRsetSigner(previous.origin, keys, timing, previous);
  const signed = distinct([...touched, ...denials.map(({ name }) => name), ...neighbours])
    .filter((name) => unlinked.nodeNamed(name) !== NONE)
    .map((name) => linked(unlinked, name))
    .map((node) => ({ name: node.name, rrsets: signer.sign(node) }));
  await signer.settle();
  return { zone: withNames(unlinked, signed), expiresAt: signer.earliestExpiration };
}

/** A name's RRsets without what a signer adds. */
export function dataOf(zone: Zone, name: Name): NameContents {
  const contents = contentsOf(zone, name);
  return { ...contents, rrsets: contents.rrsets.filter(({ type }) => !SIGNER_TYPES.has(type)) };
}

function rrsetsOf(zone: Zone, name: Name, type: number): PackedRRset[] {
  return contentsOf(zone, name).rrsets.filter((rrset) => rrset.type === type);
}

function distinct(names: readonly Name[]): Name[] {
  return [...new Set(names.map(lowerName))];
}

/** The name with an NSEC record if it needs one (RFC 4035 §2.3), which does not yet lead to the next. */
function unlinkedNsec(zone: Zone, owner: Name): NameContents {
  const { name, rrsets } = dataOf(zone, owner);
  const node = zone.nodeNamed(name);
  if (rrsets.length === 0 || isOccluded(zone, node)) return { name, rrsets };
  const rdata = encodeNsec({ next: ROOT, types: [...sortRRsets(zone, node, rrsets).types, Type.RRSIG, Type.NSEC] });
  return { name, rrsets: [...rrsets, packRRset({ type: Type.NSEC, ttl: denialTtl(zone), rdatas: [rdata] })] };
}

/** The same for the name's hashed owner (RFC 5155 §7.1). */
function unlinkedNsec3(zone: Zone, original: Name): NameContents {
  const hash = nsec3Hash(original, NO_SALT, 0);
  const { name, rrsets } = dataOf(zone, nsec3Owner(hash, zone.origin));
  const node = zone.nodeNamed(original);
  if (!zone.exists(original) || isOccluded(zone, node)) return { name, rrsets };
  const rdata = nsec3Rdata(hash, sortRRsets(zone, node, dataOf(zone, original).rrsets));
  return { name, rrsets: [...rrsets, packRRset({ type: Type.NSEC3, ttl: denialTtl(zone), rdatas: [rdata] })] };
}

function linked(zone: Zone, owner: Name): NodeToSign {
  const { name, rrsets } = dataOf(zone, owner);
  const node = zone.nodeNamed(name);
  const { signed, unsigned } = isOccluded(zone, node)
    ? { signed: [], unsigned: rrsets }
    : sortRRsets(zone, node, rrsets);
  const denials = rrsetsOf(zone, name, zone.buffers.chainType).map((rrset) => {
    const {
      type,
      ttl,
      rdatas: [old],
    } = unpackRRset(rrset);
    const next = lowerName(zone.nameOf(chainAfter(zone, name)));
    if (type === Type.NSEC)
      return packRRset({ type, ttl, rdatas: [encodeNsec({ next, types: decodeNsec(old).types })] });
    const rdata = new Uint8Array(old);
    rdata.set(decodeBase32Hex(firstLabel(next)) ?? [], NSEC3_PARAMETERS.length + 1);
    return packRRset({ type, ttl, rdatas: [rdata] });
  });
  return { name, signed: [...signed, ...denials], unsigned };
}

export interface SignatureSurvey {
  /** The names with a signature that cannot stay. */
  readonly due: readonly Name[];
  /** The earliest expiration at the other names. */
  readonly expiresAt: number;
}

/** Finds up to `limit` names to renew. */
export function surveySignatures(zone: Zone, timing: SignatureTiming, limit: number): SignatureSurvey {
  const due: Name[] = [];
  let expiresAt = Number.POSITIVE_INFINITY;
  for (const node of zone.nodes) {
    let [earliest, isDue] = [Number.POSITIVE_INFINITY, false];
    for (let rrset = zone.firstRRset(node); rrset !== NONE; rrset = zone.nextRRset(rrset)) {
      if (zone.typeOf(rrset) !== Type.RRSIG) continue;
      for (let at = zone.recordsStart(rrset); at < zone.recordsEnd(rrset); at = zone.nextRecord(at)) {
        const validity = decodeRrsigValidity(zone.data.subarray(at + 2));
        earliest = Math.min(earliest, validity.expiration);
        isDue ||= !timing.canKeep(validity);
      }
    }
    if (isDue && due.length < limit) due.push(zone.nameOf(node));
    else expiresAt = Math.min(expiresAt, earliest);
  }
  return { due, expiresAt };
}
