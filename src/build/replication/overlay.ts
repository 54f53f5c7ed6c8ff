// What dynamic updates have changed in a zone. It is kept in the state folder, and laid over the sources in each build.

import { RESERVED_TYPES, type ZoneUpdate } from "../../authority/policy.js";
import type { Problems, SourcePosition } from "../../common/problems.js";
import { Type } from "../../wire/codes.js";
import { formatHost, isWithin, type Name, namesEqual } from "../../wire/name.js";
import { among } from "../../wire/rdata/codec.js";
import { formatType } from "../../wire/rdata/registry.js";
import type { RRset } from "../../wire/record.js";
import { rdatasOf } from "../../wire/record.js";
import type { SourceRecord } from "../../zone/builder.js";
import type { RRsetChange, UpdatedNames } from "../history/stored-updates.js";
import type { StoredZone } from "../history/stored-zone.js";
import { lowerTargets } from "../signing/target-case.js";
import type { WorkingZone } from "../zone-set.js";
import type { Admit } from "./overlay-conflicts.js";

export interface OverlayContext {
  readonly stored: StoredZone;
  readonly problems: Problems;
  readonly update?: ZoneUpdate;
  readonly admit: Admit;
}

/** They are held in memory, and written whole when the journal is compacted. */
const MAX_OVERLAY_BYTES = 16 * 2 ** 20;

/** Applies the stored changes of the zone's open names, and the new update. Returns what is to be stored anew. */
export function applyOverlay(zone: WorkingZone, { stored, problems, update, admit }: OverlayContext): UpdatedNames {
  const { updates, updatesFile: file } = stored;
  const updated = update?.origin === zone.origin ? update.names : new Map<Name, readonly RRset[]>();
  const names = new Set([...(zone.openNames ?? updates.names), ...updated.keys()]);
  // Updates are made against the zone as it is served, so the sources are compared in that form.
  if (zone.dnssec && names.size > 0) lowerTargets(zone.builder);
  const changed = new Map<Name, readonly RRsetChange[]>();
  for (const name of names) {
    const wanted = updated.get(name);
    const all = wanted ? changesAt(zone, name, wanted) : updates.at(name).map((change) => rebased(zone, change));
    const changes = all.filter((change) => !isEmpty(change));
    if (!updates.holds(name, changes)) changed.set(name, changes);
    const position = { file: `${file} (${formatHost(name)})`, owner: name };
    if (changes.length > 0 && (wanted || admit(position)))
      for (const change of changes) applyChange(zone, change, position, problems);
  }
  if (updated.size > 0 && updates.bytesWith(changed) > Math.max(MAX_OVERLAY_BYTES, updates.bytes)) {
    const cause = `the stored updates would pass the limit of ${MAX_OVERLAY_BYTES / 2 ** 20} MiB`;
    problems.error({ file }, cause, "delete records, or move them to the zone file");
  }
  return changed;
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
