import type { Replication } from "../authority/policy.js";
import type { Problem } from "../common/problems.js";
import type { Settings } from "../config/settings.js";
import type { KeyStatus } from "../dnssec/key-status.js";
import type { Credentials } from "../keys/credentials.js";
import type { Summaries } from "../profiles/list.js";
import type { WebContent } from "../profiles/publisher.js";
import type { Advertisement } from "../zone/advertisement.js";
import type { Zone } from "../zone/zone.js";

export interface Signing extends KeyStatus {
  /** Seconds since 1970: when the first signature needs renewing, and when it runs out. */
  readonly renewAt: number;
  readonly expiresAt: number;
  /** The rollover steps that this Snapshot is the first to publish, with the seconds that each must then last. */
  readonly waits: ReadonlyMap<string, number>;
}

export interface PublishedZone {
  readonly zone: Zone;
  readonly serial: number;
  /** Present when zonecast signed the zone. */
  readonly signing?: Signing;
  /** Names this content in the state folder. Absent for a zone that is published as written. */
  readonly version?: string;
}

/** Everything that is published. It never changes: a new one takes its place, so all channels change together. */
export interface Snapshot {
  readonly settings: Settings;
  readonly zones: readonly PublishedZone[];
  readonly advertisement: Advertisement;
  readonly web: WebContent;
  /** For the TLS listeners. The first is the default. */
  readonly credentials: readonly Credentials[];
  readonly replication: Replication;
  readonly summaries: Summaries;
  /** Milliseconds since 1970: when something in it needs renewing. Infinity when nothing does. */
  readonly refreshAt: number;
  readonly warnings: readonly Problem[];
}
