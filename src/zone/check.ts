// Errors for what cannot be served, and warnings for likely mistakes.
import type { Problems } from "../common/problems.js";
import { bytesEqual, readU16 } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { HEADER_BYTES, MAX_MESSAGE_BYTES } from "../wire/message.js";
import { formatName, isWildcard, MAX_NAME_BYTES, namesEqual, parseName } from "../wire/name.js";
import { canonicalRdata } from "../wire/rdata/codec.js";
import { formatType } from "../wire/rdata/registry.js";
import { decodeSoa } from "../wire/rdata/values.js";
import { type DraftRecord, RECORD_OVERHEAD, type ZoneDraft } from "./builder.js";
import { Cuts, checkOcclusion } from "./checks/cuts.js";
import { checkTargets } from "./checks/targets.js";

const LOCAL = parseName("local.");

/** What may share a name with a CNAME record (RFC 2181 §10.1, RFC 4035 §2.5). */
const BESIDE_CNAME: ReadonlySet<number> = new Set([
  Type.CNAME,
  Type.RRSIG,
  Type.NSEC,
  Type.NSEC3,
  Type.KEY,
  Type.SIG,
  Type.NXT,
]);

const MAX_SET_BYTES = MAX_MESSAGE_BYTES - HEADER_BYTES - MAX_NAME_BYTES;

/** Also gives each record set one TTL (RFC 2181 §5.2), the one that BIND would choose. */
export function checkZone(draft: ZoneDraft, problems: Problems): void {
  checkApex(draft, problems);
  checkSingletons(draft, problems);
  checkAliases(draft, problems);
  checkDelegations(draft, problems);
  checkSets(draft, problems);
  const cuts = new Cuts(draft);
  checkOcclusion(draft, cuts, problems);
  checkTargets(draft, cuts, problems);
}

function checkApex(draft: ZoneDraft, problems: Problems): void {
  const { origin, position } = draft;
  const zone = formatName(origin);
  const strays = [...draft.ofType(Type.SOA)].filter(({ name }) => !namesEqual(name, origin));
  for (const soa of strays) {
    const cause = `the SOA record is at ${formatName(soa.name)}, not at the top of the zone ${zone}`;
    problems.error(soa.position, cause, "write @ as its owner, correct the origin, or move it to a file of its own");
  }
  for (const ds of draft.find(origin, Type.DS)) {
    problems.error(ds.position, `the DS record for ${zone} is in the zone itself`, "move it to the parent zone");
  }
  for (const soa of draft.find(origin, Type.SOA)) {
    if (!decodeSoa(soa.rdata).mailbox.includes("@")) continue;
    problems.warning(
      soa.position,
      "the SOA record's mailbox has an @",
      "write a dot in its place, as in hostmaster.example.com.",
    );
  }
  // Multicast DNS has neither SOA nor NS records (RFC 6762 §12).
  if (namesEqual(origin, LOCAL) || draft.isIncomplete(origin) || strays.length > 0) return;
  const soa = draft.find(origin, Type.SOA).at(0);
  if (!soa) {
    problems.error(
      position,
      `the zone ${zone} has no SOA record`,
      "add one, such as: @ SOA ns1 hostmaster 1 7200 900 1209600 300",
    );
  } else if (draft.find(origin, Type.NS).length === 0) {
    problems.warning(
      soa.position,
      `the zone ${zone} has no NS record`,
      "add one for each name server, such as: @ NS ns1",
    );
  }
}

/** RFC 1035 §5.2, RFC 2181 §10.1 and RFC 6672 §2.4. A repeat of the same record, as in a saved transfer, is harmless. */
function checkSingletons(draft: ZoneDraft, problems: Problems): void {
  for (const type of [Type.SOA, Type.CNAME, Type.DNAME]) {
    for (const [first, ...others] of draft.setsOfType(type)) {
      for (const other of others) {
        if (bytesEqual(canonicalRdata(type, first.rdata), canonicalRdata(type, other.rdata))) continue;
        const cause = `${formatName(other.name)} has a second ${formatType(type)} record; the first is at ${placeOf(first)}`;
        problems.error(other.position, cause, "keep one of them");
      }
    }
  }
}

function checkAliases(draft: ZoneDraft, problems: Problems): void {
  for (const [alias] of draft.setsOfType(Type.CNAME)) {
    const other = draft.find(alias.name).find(({ type }) => !BESIDE_CNAME.has(type));
    if (!other) continue;
    const isApex = namesEqual(alias.name, draft.origin);
    const [earlier, later] = other.row < alias.row || isApex ? [other, alias] : [alias, other];
    const cause = `${formatName(alias.name)} has a CNAME record and other data: this ${formatType(later.type)} record and the ${formatType(earlier.type)} record at ${placeOf(earlier)}`;
    const remedy = isApex
      ? "the top of a zone cannot be an alias: write A and AAAA records, or an HTTPS record"
      : "remove the CNAME record, or move the other records to its target";
    problems.error(later.position, cause, remedy);
  }
}

function checkDelegations(draft: ZoneDraft, problems: Problems): void {
  for (const [{ name, position }] of draft.setsOfType(Type.NS)) {
    if (!isWildcard(name) || namesEqual(name, draft.origin)) continue;
    const cause = `the wildcard ${formatName(name)} has an NS record, whose meaning is undefined (RFC 4592 §4.2)`;
    problems.warning(position, cause, "delegate each name on its own; BIND refuses this zone");
  }
  for (const [{ name, position }] of draft.setsOfType(Type.DS)) {
    if (draft.find(name, Type.NS).length > 0 || draft.isIncomplete(name) || namesEqual(name, draft.origin)) continue;
    problems.warning(
      position,
      `${formatName(name)} has a DS record but is not delegated`,
      "add its NS records, or remove it",
    );
  }
}

function checkSets(draft: ZoneDraft, problems: Problems): void {
  for (const owner of draft.irregularOwners(MAX_SET_BYTES)) {
    const records = draft.find(owner);
    for (const set of groupIntoSets(records)) {
      settleTtl(draft, set, records, problems);
      const bytes = set.reduce((sum, { rdata }) => sum + RECORD_OVERHEAD + rdata.length, 0);
      if (bytes <= MAX_SET_BYTES) continue;
      const cause = `the ${describeSet(set[0])} take ${bytes} bytes, and an answer has room for about ${MAX_SET_BYTES}`;
      problems.warning(set[0].position, cause, "spread them over several names");
    }
  }
}

/** Signatures form a set for each type that they cover (RFC 4034 §3). */
function groupIntoSets(records: readonly DraftRecord[]): Iterable<DraftRecord[]> {
  const sets = new Map<number, DraftRecord[]>();
  for (const record of records) {
    const isSignature = record.type === Type.RRSIG || record.type === Type.SIG;
    const key = record.type + (isSignature ? readU16(record.rdata, 0) * 0x10000 : 0);
    const set = sets.get(key);
    if (set) set.push(record);
    else sets.set(key, [record]);
  }
  return sets.values();
}

/** Among the records that stand together under one owner, the first TTL wins. A later such run overrides it. */
function settleTtl(
  draft: ZoneDraft,
  set: readonly DraftRecord[],
  atOwner: readonly DraftRecord[],
  problems: Problems,
): void {
  if (set.every(({ ttl }) => ttl === set[0].ttl)) return;
  const last = set[set.length - 1];
  let runStart = last;
  for (const record of atOwner.toReversed()) {
    if (record.row === runStart.row - 1 && record.position.file === last.position.file) runStart = record;
  }
  const winner = set.find(({ row }) => row >= runStart.row) ?? last;
  for (const record of set) {
    if (record.ttl === winner.ttl) continue;
    const cause = `the ${describeSet(record)} differ in TTL: ${record.ttl} gives way to ${winner.ttl} from ${placeOf(winner)}`;
    problems.warning(record.position, cause, "give them all the same TTL");
    draft.setTtl(record, winner.ttl);
  }
}

function describeSet({ name, type }: DraftRecord): string {
  return `${formatType(type)} records of ${formatName(name)}`;
}

function placeOf({ position: { file, line } }: DraftRecord): string {
  return line === undefined ? file : `${file}:${line}`;
}
