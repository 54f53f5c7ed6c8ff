// What a running server should serve, by its sources and their fallbacks.

import type { Replication } from "../../authority/policy.js";
import type { Problem } from "../../common/problems.js";
import type { Settings } from "../../config/settings.js";
import type { Credentials } from "../../keys/credentials.js";
import type { ProfileKey } from "../../profiles/list.js";
import type { Name } from "../../wire/name.js";
import type { RuledZone } from "../replication/zone-policies.js";
import type { Treatment } from "../sources/adoption.js";
import type { Item } from "../sources/items.js";
import { isDeclared } from "../sources/load-zones.js";
import type { Project } from "../sources/project.js";
import type { ZoneSource } from "./zone-source.js";
import type { EntryKey } from "./zone-sources.js";

export interface WantedZone extends RuledZone {
  /** Of the entry as the sources have it now, also when an earlier one stands in. */
  readonly key: EntryKey;
  readonly source: ZoneSource;
  readonly treatment: Treatment;
}

export type ChosenZone = Omit<WantedZone, "treatment">;

export interface Wanted {
  readonly settings: Settings;
  /** By origin. */
  readonly zones: ReadonlyMap<Name, WantedZone>;
  /** Those that stay as they were last published. */
  readonly stalled: ReadonlySet<Name>;
  readonly declarations: readonly Item<unknown, ProfileKey>[];
  /** Those among them that stand for records of a zone file, with its origin. */
  readonly adopted: ReadonlyMap<Item, Name>;
  readonly webFiles: Project["webFiles"];
  readonly catalog: Project["catalog"];
  readonly replication: Replication;
  readonly credentials: readonly Credentials[];
  /** Of all but the declarations and the zones' records. */
  readonly warnings: readonly Problem[];
}

export function isSignedHere(zone: WantedZone | undefined): boolean {
  const entry = zone?.source.entry;
  return Boolean(zone?.treatment.addsDnssec || (entry && isDeclared(entry) && entry.value.dnssec));
}
