// What zonecast signs in a zone file with no declaration for it.

import type { SourcePosition } from "../../common/problems.js";
import { orElse, Problems } from "../../common/problems.js";
import type { Settings } from "../../config/settings.js";
import type { ProfileKey } from "../../profiles/list.js";
import { PROFILES } from "../../profiles/list.js";
import type { Adoption } from "../../profiles/publisher.js";
import { formatHost, lowerName } from "../../wire/name.js";
import { LOCAL } from "../../zone/advertisement.js";
import type { ZoneBuilder } from "../../zone/builder.js";
import type { ZoneVersion } from "../history/zone-version.js";
import { inspectorFor } from "../inspector.js";
import type { Keyring } from "../keyring.js";
import type { RuledZone } from "../replication/zone-policies.js";
import { WorkingZone, ZoneSet } from "../zone-set.js";
import type { ProfileDeclaration } from "./items.js";
import { Item } from "./items.js";

/** What the command asks for the zone files that no configuration speaks of. */
export type BareSigning = "nothing" | "agents" | "everything";

export interface Treatment {
  /** A zone file that no configuration speaks of gets DNSSEC. */
  readonly addsDnssec: boolean;
  readonly reach?: Adoption["reach"];
}

/** A zone file that has been signed with this state folder stays signed. `lastVersion` may throw. */
export function treatmentOf(
  zone: RuledZone,
  asked: BareSigning,
  lastVersion: () => ZoneVersion | undefined,
): Treatment {
  if (zone.isSignedElsewhere || zone.origin === LOCAL) return { addsDnssec: false };
  if (zone.rules)
    return {
      addsDnssec: false,
      reach: "dnssec" in zone.rules.value && zone.rules.value.dnssec ? "signed-zone" : "templates",
    };
  if (asked !== "nothing") return { addsDnssec: asked === "everything", reach: "all" };
  const last = lastVersion();
  return { addsDnssec: last?.signing !== undefined, reach: last && (last.signing ? "all" : "templates") };
}

/** Declarations for what the zone's file has by hand. */
export function adoptedFrom(
  builder: ZoneBuilder,
  reach: Adoption["reach"],
  settings: Settings,
  keyring: Keyring,
): Item<unknown, ProfileKey>[] {
  const zones = new ZoneSet();
  const zone = new WorkingZone(builder, true);
  zones.add(zone);
  const inspector = inspectorFor(
    zone,
    { zones, settings, problems: new Problems(), interfaceHosts: new Set() },
    "warning",
  );
  const publicKeysOf: Adoption["publicKeysOf"] = (purpose, owner) =>
    orElse(
      () => keyring.store.list(purpose, formatHost(lowerName(owner))),
      () => [],
    ).map(({ publicKey }) => publicKey);
  const { file } = builder.position;
  return PROFILES.flatMap(({ key, adopt }) =>
    (adopt?.(inspector, { reach, publicKeysOf }) ?? []).map(({ declaration, position: { file: written, line } }) => {
      const place = { locate: (): SourcePosition => ({ file: written, line }), index: 0 };
      return new Item(key, declaration, JSON.stringify(declaration), file, place);
    }),
  );
}

/** Those of the configuration, and then the adopted ones that are about something else. */
export function withAdopted<Kind extends ProfileDeclaration>(
  declared: readonly Kind[],
  adopted: readonly Kind[],
): readonly Kind[] {
  if (adopted.length === 0) return declared;
  return PROFILES.flatMap(({ key, subjectOf }) => {
    const [own, others] = [declared, adopted].map((list) => list.filter((item) => item.key === key));
    const subjects = new Set(subjectOf && others.length > 0 ? own.map(({ value }) => subjectOf(value)) : []);
    return [...own, ...others.filter(({ value }) => !subjectOf || !subjects.has(subjectOf(value)))];
  });
}
