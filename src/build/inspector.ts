import type { Problems } from "../common/problems.js";
import type { Inspector } from "../profiles/profile.js";
import { type CodePoints, Type } from "../wire/codes.js";
import { childName, formatHost, lowerName, type Name, nameAt, parentName } from "../wire/name.js";
import type { SourceRecord } from "../zone/builder.js";
import type { WorkingZone, ZoneSet } from "./zone-set.js";

export interface InspectionContext {
  readonly zones: ZoneSet;
  readonly problems: Problems;
  readonly codePoints: CodePoints;
  readonly interfaceHosts: ReadonlySet<Name>;
}

const MAX_ALIASES = 16;
const ADDRESS_TYPES = [Type.A, Type.AAAA];

/** Shows a profile one zone's records. Look-ups reach into all zones. */
export function inspectorFor(zone: WorkingZone, context: InspectionContext, severity: "error" | "warning"): Inspector {
  const { zones, problems, codePoints, interfaceHosts } = context;
  const isSigned = Boolean(zone.dnssec) || zone.isSignedElsewhere;
  return {
    codePoints,
    isSigned,
    ofType: (type) => zone.builder.ofType(type),
    owners: (pattern) => zone.builder.owners.filter((name) => pattern.test(name)),
    find: (name, type) => zone.builder.find(name, type),
    resolve: (name, type) => resolve(zones, name, type),
    requireAddress(record, host) {
      if (zones.containing(host)?.builder.has(host, ADDRESS_TYPES)) return;
      const lacks = (type: number): boolean => resolve(zones, host, type)?.length === 0;
      if (!ADDRESS_TYPES.every(lacks) || interfaceHosts.has(lowerName(host))) return;
      const remedy = "give it `addresses` in the configuration, or an address record in the zone file";
      problems[severity](record.position, `${formatHost(host)} has no A or AAAA record`, remedy);
    },
    isGenerated: (record) => zone.isGenerated(record),
    broken: ({ position }, cause, remedy) => problems[severity](position, cause, remedy),
    warn: ({ position }, cause, remedy) => problems.warning(position, cause, remedy),
  };
}

function resolve(zones: ZoneSet, name: Name, type: number, aliasesLeft = MAX_ALIASES): SourceRecord[] | undefined {
  const zone = zones.containing(name);
  if (!zone) return undefined;
  const exact = zone.builder.find(name, type);
  if (exact.length > 0) return exact;
  // Any host on the link may answer for a name under `local`, and a DNAME leads off to names that we do not follow.
  if (zone === zones.local || zone.delegationOver(name)) return undefined;
  let records = zone.builder.find(name);
  for (let above = name; records.length === 0 && above.length > zone.origin.length; ) {
    above = parentName(above);
    const enclosing = zone.builder.find(above);
    if (enclosing.some((record) => record.type === Type.DNAME)) return undefined;
    records = zone.builder.find(childName(above, "*"));
    if (enclosing.length > 0) break;
  }
  const alias = records.find((record) => record.type === Type.CNAME);
  if (alias && aliasesLeft > 0) return resolve(zones, nameAt(alias.rdata), type, aliasesLeft - 1);
  return records.filter((record) => record.type === type);
}
