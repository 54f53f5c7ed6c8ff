import { Type } from "../wire/codes.js";
import { childName, formatName, namesEqual, parentName } from "../wire/name.js";
import { encodeTarget } from "../wire/rdata/values.js";
import type { ResourceRecord } from "../wire/record.js";
import { type Advertisement, LOCAL, MDNS_HOST_TTL } from "../zone/advertisement.js";
import { isSendable } from "./packets.js";
import { isServiceType } from "./records.js";

/** mDNS has no SOA or NS (RFC 6762 §12), and makes its own NSEC (§6.1). */
const UNICAST_ONLY = new Set<number>([Type.SOA, Type.NS, Type.NSEC]);
const SERVICE_TYPES = childName(LOCAL, "_services", "_dns-sd", "_udp");

/** RFC 6763 §9. */
function enumeration({ name, type, ttl }: ResourceRecord): ResourceRecord[] {
  const listed = type === Type.PTR && isServiceType(name) && namesEqual(parentName(parentName(name)), LOCAL);
  return listed ? [{ name: SERVICE_TYPES, type, ttl, rdata: encodeTarget(name) }] : [];
}

/** Fits records that may have been written for a unicast zone to mDNS. */
export function prepare({ records, interfaceHosts }: Advertisement, warn: (message: string) => void): Advertisement {
  const usable = records.flatMap((record) => {
    if (UNICAST_ONLY.has(record.type)) return [];
    // A TTL of zero would be a goodbye (RFC 6762 §10.1).
    if (isSendable(record)) return [record.ttl > 0 ? record : { ...record, ttl: MDNS_HOST_TTL }];
    warn(`a record of ${formatName(record.name)} is left out, as an mDNS packet holds 9000 bytes; shorten it`);
    return [];
  });
  // Declared records come last, so that their TTLs replace the derived ones.
  return { records: [...usable.flatMap(enumeration), ...usable], interfaceHosts };
}
