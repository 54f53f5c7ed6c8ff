import { type Name, parseName } from "../wire/name.js";
import type { ResourceRecord } from "../wire/record.js";

/** The domain of multicast DNS (RFC 6762 §3). */
export const LOCAL = parseName("local");

/** RFC 6762 §10: the TTL of a record that names a host. */
export const MDNS_HOST_TTL = 120;

/** What goes out over mDNS. */
export interface Advertisement {
  readonly records: readonly ResourceRecord[];
  /** Hosts with no declared addresses. On each interface they get that interface's own. */
  readonly interfaceHosts: readonly Name[];
}
