import type { Problems } from "../common/problems.js";
import { orElse } from "../common/problems.js";
import type { Settings } from "../config/settings.js";
import type { Inspector } from "../profiles/publisher.js";
import { ADDRESS_TYPES, Type } from "../wire/codes.js";
import { formatHost, lowerName, type Name } from "../wire/name.js";
import type { SourceRecord, ZoneBuilder } from "../zone/builder.js";
import { resolve } from "../zone/lookup.js";
import type { WorkingZone, ZoneSet } from "./zone-set.js";

export interface InspectionContext {
  readonly zones: ZoneSet;
  readonly problems: Problems;
  readonly settings: Settings;
  readonly interfaceHosts: ReadonlySet<Name>;
}

/** Shows a profile one zone's records. Look-ups reach into all zones. */
export function inspectorFor(zone: WorkingZone, context: InspectionContext, severity: "error" | "warning"): Inspector {
  const { zones, problems, settings, interfaceHosts } = context;
  const isSigned = Boolean(zone.dnssec) || zone.isSignedElsewhere;
  return {
    codePoints: settings.codePoints,
    listen: settings.listen,
    origin: zone.origin,
    isSigned,
    ofType: (type) => zone.builder.ofType(type),
    owners: (pattern) => zone.builder.owners.filter((name) => pattern.test(name)),
    find: (name, type) => zone.builder.find(name, type),
    resolve: (name, type) => recordsFor(zones, name, type),
    requireAddress(record, host) {
      if (zones.containing(host)?.builder.has(host, ADDRESS_TYPES)) return;
      const lacks = (type: number): boolean => recordsFor(zones, host, type)?.length === 0;
      if (!ADDRESS_TYPES.every(lacks) || interfaceHosts.has(lowerName(host))) return;
      const remedy = "give it `addresses` in the configuration, or an address record in the zone file";
      problems[severity](record.position, `${formatHost(host)} has no A or AAAA record`, remedy);
    },
    isGenerated: (record) => zone.isGenerated(record),
    broken: ({ position }, cause, remedy) => problems[severity](position, cause, remedy),
    attempt: ({ position }, check) =>
      orElse(check, ({ message, remedy }) => problems[severity](position, message, remedy)),
    warn: ({ position }, cause, remedy) => problems.warning(position, cause, remedy),
  };
}

function recordsFor(zones: ZoneSet, start: Name, type: number): SourceRecord[] | undefined {
  const zoneOf = (name: Name): ZoneBuilder | undefined => {
    const zone = zones.containing(name);
    // Any host on the link may answer for a name under `local`.
    return zone !== zones.local || zone.builder.has(name, [type]) ? zone?.builder : undefined;
  };
  const found = resolve(zoneOf, (zone, owner) => zone.find(owner, Type.CNAME).at(0)?.rdata, start, type);
  return found?.zone.find(found.owner, type);
}
