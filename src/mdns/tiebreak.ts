import { Class } from "../wire/codes.js";
import type { MessageRecord } from "../wire/message.js";
import type { ResourceRecord } from "../wire/record.js";
import { classOf } from "./records.js";

function compareRecords(a: MessageRecord, b: MessageRecord): number {
  return classOf(a) - classOf(b) || a.type - b.type || Buffer.compare(a.rdata, b.rdata);
}

/** RFC 6762 §8.2.1: true when the rival's proposal is lexicographically later than ours. */
export function losesTiebreak(proposal: readonly ResourceRecord[], rival: readonly MessageRecord[]): boolean {
  const ours = proposal.map((record) => ({ ...record, class: Class.IN })).sort(compareRecords);
  const theirs = rival.toSorted(compareRecords);
  for (let index = 0; index < Math.min(ours.length, theirs.length); index++) {
    const order = compareRecords(ours[index], theirs[index]);
    if (order !== 0) return order < 0;
  }
  return ours.length < theirs.length;
}
