import { append } from "../../common/lists.js";
import { Class, isDataType, Rcode, Type } from "../../wire/codes.js";
import type { MessageRecord } from "../../wire/message.js";
import { isWithin, lowerName } from "../../wire/name.js";
import { among } from "../../wire/rdata/codec.js";
import { describeRRset } from "../../wire/record.js";
import { UpdateRefusal } from "./refusal.js";
import type { UpdatedZone } from "./updated-zone.js";

/** RFC 2136 §3.2. Throws an UpdateRefusal. */
export function checkPrerequisites(zone: UpdatedZone, prerequisites: readonly MessageRecord[]): void {
  const rrsets = new Map<string, MessageRecord[]>();
  for (const record of prerequisites) {
    if (record.ttl !== 0) throw failed(Rcode.FORMERR, record);
    if (!isWithin(record.name, zone.origin)) throw failed(Rcode.NOTZONE, record);
    if (record.class !== Class.IN) {
      checkExistence(zone, record);
      continue;
    }
    if (!isDataType(record.type)) throw failed(Rcode.FORMERR, record);
    append(rrsets, `${lowerName(record.name)}${record.type}`, record);
  }
  for (const rrset of rrsets.values()) {
    const [{ type }] = rrset;
    const [expected, actual] = [rrset.map(({ rdata }) => rdata), valuesOf(zone, rrset[0])];
    if (expected.every(among(type, actual)) && actual.every(among(type, expected))) continue;
    throw failed(Rcode.NXRRSET, rrset[0]);
  }
}

/** §3.2.1, §3.2.2. */
function checkExistence(zone: UpdatedZone, record: MessageRecord): void {
  const mustExist = record.class === Class.ANY;
  if ((!mustExist && record.class !== Class.NONE) || record.rdata.length > 0) throw failed(Rcode.FORMERR, record);
  if (valuesOf(zone, record).length > 0 === mustExist) return;
  if (record.type === Type.ANY) throw failed(mustExist ? Rcode.NXDOMAIN : Rcode.YXDOMAIN, record);
  throw failed(mustExist ? Rcode.NXRRSET : Rcode.YXRRSET, record);
}

/** Wildcards and CNAMEs count for nothing here (§1.1.3, §1.1.4). */
function valuesOf(zone: UpdatedZone, { name, type }: MessageRecord): Uint8Array[] {
  return zone.rrsetsAt(name).flatMap((rrset) => (type === Type.ANY || rrset.type === type ? rrset.rdatas : []));
}

function failed(rcode: number, record: MessageRecord): UpdateRefusal {
  return new UpdateRefusal(rcode, `its prerequisite on ${describeRRset(record)} fails`);
}
