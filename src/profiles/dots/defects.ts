import { Type } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import { lowerName } from "../../wire/name.js";
import { decodeNaptr, encodeNaptr } from "../../wire/rdata/values.js";
import { isOrAny } from "../defects.js";
import type { ProfileDefect, SpoilableZones } from "../hooks.js";
import type { DotsSummary } from "./records.js";
import type { DotsDomain } from "./schema.js";

export const defects: Record<string, ProfileDefect<DotsDomain, DotsSummary>> = {
  "naptr-loop": { target: "NAPTR chain", records: loopChains },
};

/** Every rule that would end a chain leads back to its start instead. */
function loopChains(zones: SpoilableZones, domain: Name | undefined): void {
  const starts = zones.ofType(Type.NAPTR).filter(({ name }) => isOrAny(name, domain));
  for (const start of new Set(starts.map(({ name }) => lowerName(name)))) {
    const chain = new Set([start]);
    for (const name of chain) {
      for (const record of zones.find(name, Type.NAPTR)) {
        const rule = decodeNaptr(record.rdata);
        if (rule.flags === "") chain.add(lowerName(rule.replacement));
        else zones.rewrite(record, encodeNaptr({ ...rule, flags: "", regexp: "", replacement: start }));
      }
    }
  }
}
