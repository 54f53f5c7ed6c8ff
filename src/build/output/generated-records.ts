import { RESERVED_TYPES } from "../../authority/policy.js";
import { isIdentityRecord } from "../../profiles/agents/identity.js";
import { Type } from "../../wire/codes.js";
import { firstLabel, lowerName, type Name, namesEqual } from "../../wire/name.js";
import type { ResourceRecord } from "../../wire/record.js";
import { ZoneBuilder } from "../../zone/builder.js";
import { packZone } from "../../zone/pack.js";
import type { Prepared } from "../prepare.js";
import type { WorkingZone } from "../zone-set.js";

/**
 * What the declarations add to each unicast zone, by lower-cased origin and in canonical order. It leaves out what
 * another server has of its own: the SOA, the apex's NS records and DNSSEC. An agent's SVCB records are in it even
 * when they are written by hand, since its TXT record holds their digest.
 */
export function generatedRecords({ zones, replication }: Prepared): Map<Name, ResourceRecord[]> {
  const unicast = zones.all.filter((zone) => zone !== zones.local && zone.origin !== replication.catalog);
  return new Map(unicast.map((zone) => [zone.origin, generatedIn(zone)]));
}

function generatedIn(zone: WorkingZone): ResourceRecord[] {
  const { origin, builder } = zone;
  const generated = new ZoneBuilder(origin, builder.position);
  for (const record of zone.generated()) {
    const { name, type } = record;
    if (!RESERVED_TYPES.has(type) && !(type === Type.NS && namesEqual(name, origin))) generated.add(record);
    if (isAgentIdentity(record)) for (const binding of builder.find(name, Type.SVCB)) generated.add(binding);
  }
  return [...packZone(generated).records()];
}

export function isAgentIdentity({ name, type, rdata }: ResourceRecord): boolean {
  return type === Type.TXT && firstLabel(lowerName(name)) === "_agent" && isIdentityRecord(rdata);
}
