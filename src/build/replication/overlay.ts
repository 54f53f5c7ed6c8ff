// What dynamic updates have changed in a zone. It is kept in the state folder, and laid over the sources in each build.

import { isDeepStrictEqual } from "node:util";
import { RESERVED_TYPES, type ZoneUpdate } from "../../authority/policy.js";
import type { Problems, SourcePosition } from "../../common/problems.js";
import type { State } from "../../state/state.js";
import { Type } from "../../wire/codes.js";
import { formatHost, formatName, isWithin, lowerName, type Name, namesEqual } from "../../wire/name.js";
import { among } from "../../wire/rdata/codec.js";
import { formatType } from "../../wire/rdata/registry.js";
import type { RRset } from "../../wire/record.js";
import { rdatasOf } from "../../wire/record.js";
import type { SourceRecord } from "../../zone/builder.js";
import { lowerTargets } from "../signing/target-case.js";
import { zoneFileName } from "../signing/zone-history.js";
import type { WorkingZone } from "../zone-set.js";
import type { Admit } from "./overlay-conflicts.js";
import { decodeRdatas, encodeRdatas, readRRsets, type StoredRRset } from "./stored-rrsets.js";

/** How one RRset differs from what the sources give it. */
interface RRsetChange {
  readonly name: Name;
  readonly type: number;
  /** For the whole RRset. Always present when records are added. */
  readonly ttl?: number;
  readonly added: readonly Uint8Array[];
  readonly removed: readonly Uint8Array[];
}

interface StoredChange extends StoredRRset {
  readonly ttl?: number;
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

export interface OverlayContext {
  readonly state: State;
  readonly problems: Problems;
  readonly update?: ZoneUpdate;
  readonly admit: Admit;
}

/** Every update writes the whole file. */
const MAX_OVERLAY_BYTES = 16 * 2 ** 20;

/** Applies the zone's stored changes and the new update, and stages what is to be stored. */
export function applyOverlay(zone: WorkingZone, context: OverlayContext): void {
  const { state, problems, update, admit } = context;
  const path = `updates/${zoneFileName(zone.origin)}.json`;
  const positionOf = (name: Name): SourcePosition => ({ file: `${state.locate(path)} (${formatHost(name)})` });
  const stored = readRRsets(state, path, zone.origin, decodeChange);
  const updated = update?.origin === zone.origin ? update.names : new Map<Name, readonly RRset[]>();
  // Updates are made against the zone as it is served, so the sources are compared in that form.
  if (zone.dnssec && stored.length + updated.size > 0) lowerTargets(zone.builder);
  const kept = stored.filter(({ name }) => !updated.has(lowerName(name))).map((change) => rebased(zone, change));
  const fresh = [...updated].flatMap(([name, rrsets]) => changesAt(zone, name, rrsets));
  const changes = [...kept, ...fresh].filter((change) => !isEmpty(change));
  for (const change of changes) {
    const name = lowerName(change.name);
    if (updated.has(name) || admit(positionOf(name))) applyChange(zone, change, positionOf(name), problems);
  }
  if (isDeepStrictEqual(changes.map(encodeChange), stored.map(encodeChange))) return;
  const sizeBefore = state.read(path)?.length ?? 0;
  state.writeJson(path, { sets: changes.map(encodeChange) });
  if (updated.size > 0 && (state.read(path)?.length ?? 0) > Math.max(MAX_OVERLAY_BYTES, sizeBefore)) {
    const cause = `the stored updates would pass the limit of ${MAX_OVERLAY_BYTES / 2 ** 20} MiB`;
    problems.error({ file: state.locate(path) }, cause, "delete records, or move them to the zone file");
  }
}

function isEmpty({ ttl, added, removed }: RRsetChange): boolean {
  return ttl === undefined && added.length + removed.length === 0;
}

/** Forgets what the sources have come to say themselves, so that from then on the sources decide. */
function rebased(zone: WorkingZone, change: RRsetChange): RRsetChange {
  const source = zone.builder.find(change.name, change.type);
  const inSource = among(change.type, rdatasOf(source));
  const added = change.added.filter((rdata) => !inSource(rdata));
  const setsTtl = added.length > 0 || (change.added.length === 0 && differsInTtl(zone, source, change.ttl));
  return { ...change, ttl: setsTtl ? change.ttl : undefined, added, removed: change.removed.filter(inSource) };
}

/** The changes that turn what the sources have at a name into `wanted`. */
function changesAt(zone: WorkingZone, owner: Name, wanted: readonly RRset[]): RRsetChange[] {
  const present = zone.builder.find(owner).filter(({ type }) => !RESERVED_TYPES.has(type));
  return [...new Set([...wanted, ...present].map(({ type }) => type))].map((type) => {
    const source = present.filter((record) => record.type === type);
    const { name = owner, ttl, rdatas = [] }: Partial<RRset> = wanted.find((rrset) => rrset.type === type) ?? {};
    const [inSource, isWanted] = [among(type, rdatasOf(source)), among(type, rdatas)];
    const added = rdatas.filter((rdata) => !inSource(rdata));
    const removed = rdatasOf(source).filter((rdata) => !isWanted(rdata));
    return { name, type, ttl: added.length > 0 || differsInTtl(zone, source, ttl) ? ttl : undefined, added, removed };
  });
}

/** An RRset with a generated record keeps its TTL, whatever an update says. */
function differsInTtl(zone: WorkingZone, source: readonly SourceRecord[], ttl: number | undefined): boolean {
  return source.length > 0 && source.every((record) => record.ttl !== ttl && !zone.isGenerated(record));
}

function applyChange(zone: WorkingZone, change: RRsetChange, position: SourcePosition, problems: Problems): void {
  const { name, type, added } = change;
  const source = zone.builder.find(name, type);
  const generated = source.filter((record) => zone.isGenerated(record));
  const conflict = conflictOf(zone, change, generated);
  if (conflict) {
    problems.error(position, conflict, "make this change in the sources");
    return;
  }
  zone.hasManagedSerial = true;
  const ttl = generated.at(0)?.ttl ?? change.ttl;
  const isRemoved = among(type, change.removed);
  for (const record of source) {
    if (isRemoved(record.rdata)) zone.builder.remove(record);
    else if (ttl !== undefined) zone.builder.setTtl(record, ttl);
  }
  if (ttl !== undefined) zone.addUpdated({ name, type, ttl, rdatas: added }, position);
}

function conflictOf(zone: WorkingZone, change: RRsetChange, generated: readonly SourceRecord[]): string | undefined {
  const { name, type, added, removed } = change;
  const subject = `the ${formatType(type)} records of ${formatHost(name)}`;
  if (zone.isSignedElsewhere) return `${subject} would have no signature`;
  // A PTR RRset lists the instances of many owners (RFC 6763 §4.1), so others may join it.
  const isTouched = type === Type.PTR ? removed.some(among(type, rdatasOf(generated))) : generated.length > 0;
  if (isTouched) return `${subject} are generated`;
  if (type === Type.SVCB && zone.builder.find(name, Type.TXT).some((record) => zone.isGenerated(record))) {
    return `${subject} must agree with the generated TXT record`;
  }
  const isCut = type === Type.DNAME || (type === Type.NS && !namesEqual(name, zone.origin));
  for (const record of isCut && added.length > 0 ? zone.generated() : []) {
    if (isWithin(record.name, name)) return `${subject} would hide the generated name ${formatHost(record.name)}`;
  }
  return undefined;
}

function encodeChange({ name, type, ttl, added, removed }: RRsetChange): StoredChange {
  return { name: formatName(name), type, ttl, added: encodeRdatas(added), removed: encodeRdatas(removed) };
}

function decodeChange({ type, ttl, added, removed }: StoredChange, name: Name): RRsetChange {
  if (ttl === undefined ? added.length > 0 : ttl !== (ttl & 0x7fffffff)) throw new RangeError("not a TTL");
  return { name, type, ttl, added: decodeRdatas(type, added), removed: decodeRdatas(type, removed) };
}
