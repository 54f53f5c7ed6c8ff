// What the responder needs to know about a single name or record.

import { isReverseName } from "../wire/address.js";
import { type ByteString, fromByteString, toByteString } from "../wire/bytes.js";
import { Class, Type } from "../wire/codes.js";
import { WireError } from "../wire/errors.js";
import type { Message, MessageRecord, Question } from "../wire/message.js";
import { decodeMessage } from "../wire/message-codec.js";
import { firstLabel, lowerName, type Name, nameAt, namesEqual, parentName } from "../wire/name.js";
import { fieldsToLastName } from "../wire/rdata/registry.js";
import type { ResourceRecord } from "../wire/record.js";
import { type Advertisement, LOCAL } from "../zone/advertisement.js";

/** In a question's class it asks for a unicast reply; in a record's it flushes caches (RFC 6762 §18.12, §18.13). */
export const TOP_BIT = 0x8000;

/** RFC 6762 §17, with the IP and UDP headers. */
export const MAX_DATAGRAM_BYTES = 9000;

export function classOf(entry: Question | MessageRecord): number {
  return entry.class & ~TOP_BIT;
}

/** The message, unless it is one that mDNS ignores (RFC 6762 §17, §18.3, §18.11). */
export function readPacket(packet: Uint8Array): Message | undefined {
  if (packet.length > MAX_DATAGRAM_BYTES) return undefined;
  try {
    const message = decodeMessage(packet, { lenient: true });
    return message.opcode === 0 && message.rcode === 0 ? message : undefined;
  } catch (thrown) {
    if (thrown instanceof WireError) return undefined;
    throw thrown;
  }
}

/** The records of class IN, from every section. */
export function recordsIn({ answers, authorities, additionals }: Message): MessageRecord[] {
  return [...answers, ...authorities, ...additionals].filter((record) => classOf(record) === Class.IN);
}

/** Such as `_dot._tcp.local` (RFC 6763 §7). */
export function isServiceType(name: Name): boolean {
  // `_853._tcp.host` is a port, since a service's name holds a letter.
  return /^_.*[a-z]/i.test(firstLabel(name)) && /^_(tcp|udp)$/i.test(firstLabel(parentName(name)));
}

export function isInstance(name: Name): boolean {
  return isServiceType(parentName(name));
}

export function isAddressType(type: number): boolean {
  return type === Type.A || type === Type.AAAA;
}

/** Whether other responders may hold records of this name and type too (RFC 6762 §2). */
export function isShared({ name, type }: ResourceRecord): boolean {
  return type === Type.PTR ? !isReverseName(name) : isServiceType(name) || namesEqual(name, LOCAL);
}

/** The RDATA in order: each name as a Name, and what lies between as bytes. */
function rdataParts({ type, rdata }: ResourceRecord): (Name | Uint8Array)[] {
  const parts: (Name | Uint8Array)[] = [];
  let at = 0;
  for (const field of fieldsToLastName(type)) {
    const next = field.skip(rdata, at, rdata.length);
    parts.push(field.isName ? nameAt(rdata, at) : rdata.subarray(at, next));
    at = next;
  }
  parts.push(at === 0 ? rdata : rdata.subarray(at));
  return parts;
}

/** The names in the RDATA, in lower case. */
export function targetsOf(record: ResourceRecord): Name[] {
  return rdataParts(record)
    .filter((part) => typeof part === "string")
    .map(lowerName);
}

function mapTargets(record: ResourceRecord, change: (target: Name) => Name): Uint8Array {
  return Buffer.concat(
    rdataParts(record).map((part) => (typeof part === "string" ? fromByteString(change(part)) : part)),
  );
}

/** The advertisement with other names, as owners and in all RDATA. */
export function withNames({ records, interfaceHosts }: Advertisement, change: (name: Name) => Name): Advertisement {
  return {
    records: records.map((record) => ({ ...record, name: change(record.name), rdata: mapTargets(record, change) })),
    interfaceHosts: interfaceHosts.map(change),
  };
}

/** At most `room` bytes of a label, cut between UTF-8 characters. */
export function cutLabel(label: ByteString, room: number): ByteString {
  let end = Math.min(label.length, room);
  while (end > 0 && (label.charCodeAt(end) & 0xc0) === 0x80) end--;
  return label.slice(0, end);
}

/** Equal for the records of one RRset. */
export function rrsetKey({ name, type }: Pick<ResourceRecord, "name" | "type">): string {
  return `${lowerName(name)}${type}:`;
}

/** Equal for records that differ only in TTL or in the case of names. */
export function recordKey(record: ResourceRecord): string {
  const parts = rdataParts(record).map((part) => (typeof part === "string" ? lowerName(part) : toByteString(part)));
  return rrsetKey(record) + parts.join("");
}
