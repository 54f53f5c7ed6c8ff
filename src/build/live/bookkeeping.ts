// What the checks of a zone's open names leave behind for later changes.

import { append, sameItems } from "../../common/lists.js";
import type { Problem } from "../../common/problems.js";
import type { Name } from "../../wire/name.js";
import { lowerName } from "../../wire/name.js";
import type { WorkingZone } from "../zone-set.js";
import type { Attempt } from "./attempt.js";
import type { Served } from "./served.js";
import { anyNameIn } from "./served.js";
import type { ServedZone } from "./served-zone.js";

export function adoptLookups(
  working: WorkingZone,
  { origin, linked }: ServedZone,
  { lookups, zones }: Attempt,
  { checks }: Served,
): void {
  const found = lookups.get(working) ?? new Map<Name, Name[]>();
  for (const name of working.openNames ?? []) if (linked.delete(name)) checks.set(name);
  for (const [owner, names] of found) {
    const elsewhere = names.flatMap((name) => zones.containing(name)?.origin ?? []).filter((other) => other !== origin);
    checks.set(owner, [...names, ...elsewhere.map(anyNameIn)]);
    linked.add(owner);
  }
}

/** Returns whether they have changed. */
export function adoptWarnings(
  working: WorkingZone,
  { origin, warnings, setAside }: ServedZone,
  attempt: Attempt,
): boolean {
  const found = new Map<Name, Problem[]>();
  const problems = attempt.zoneProblems.get(origin);
  for (const warning of problems?.all ?? [])
    append(found, lowerName((problems?.ownerOf(warning) ?? origin) as Name), warning);
  for (const name of working.openNames ?? []) setAside.delete(name);
  for (const { file, owner } of attempt.setAside) {
    const warning = attempt.problems.all.find((problem) => problem.file === file);
    if (attempt.zones.containing(owner as Name) !== working) continue;
    setAside.add(owner as Name);
    if (warning) append(found, owner as Name, warning);
  }
  let hasChanged = !working.openNames;
  for (const name of working.openNames ?? found.keys()) {
    const earlier = warnings.get(name) ?? [];
    // A window does not know the lines of written records.
    const current = (found.get(name) ?? []).map(
      (warning) => (warning.line === undefined && earlier.find(({ cause }) => cause === warning.cause)) || warning,
    );
    hasChanged ||= !sameItems(earlier, current);
    if (current.length > 0) warnings.set(name, current);
    else warnings.delete(name);
  }
  return hasChanged;
}
