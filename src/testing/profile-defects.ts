// Lets a profile's defect act on a fixture's build.

import type { ProfileDefect, SpoilableZones } from "../profiles/hooks.js";
import type { ProfileKey } from "../profiles/list.js";
import type { Name } from "../wire/name.js";
import type { Spoiler, Stage } from "./spoiler.js";

export function profileSpoiler(
  key: ProfileKey,
  defect: ProfileDefect<unknown, unknown>,
  name: Name | undefined,
): Spoiler {
  return {
    target: defect.target,
    declaration(declared, { now, struck }) {
      const value = declared.key === key ? defect.declaration?.(declared.value, name, now) : undefined;
      if (value) struck();
      return value ? { ...declared, value } : declared;
    },
    records: (stage) => defect.records?.(spoilableZones(stage), name),
    async snapshot(snapshot, { prepared, struck }) {
      const web = new Map(snapshot.web);
      for (const published of prepared.publication.publishedBy(key)) {
        await published.resume(async ({ signerFor }) => {
          const file = await defect.file?.(published, name, signerFor);
          if (!file) return;
          web.set(file.host, new Map(web.get(file.host)).set(file.path, file.resource));
          struck();
        });
      }
      return { ...snapshot, web };
    },
  };
}

function spoilableZones({ prepared: { zones, settings }, struck }: Stage): SpoilableZones {
  return {
    codePoints: settings.codePoints,
    // Without those that a more specific zone hides.
    ofType: (type) =>
      zones.all.flatMap((zone) => [...zone.builder.ofType(type)].filter(({ name }) => zones.containing(name) === zone)),
    find: (name, type) => zones.containing(name)?.builder.find(name, type) ?? [],
    rewrite(record, rdata) {
      const zone = zones.containing(record.name);
      if (!zone) return;
      zone.builder.remove(record);
      zone.builder.add({ ...record, rdata }, record.position);
      zone.hasManagedSerial = true;
      struck();
    },
  };
}
