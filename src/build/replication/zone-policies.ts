// Turns the configuration's keys and rules into a Replication.

import { RESERVED_TYPES, type Replication, type UpdateRule, type ZonePolicy } from "../../authority/policy.js";
import { type Problems, UserError } from "../../common/problems.js";
import type { ZoneRules } from "../../config/sections/replication.js";
import type { FieldPath } from "../../profiles/publisher.js";
import type { CodePoints } from "../../wire/codes.js";
import { isDataType } from "../../wire/codes.js";
import { formatHost, isWithin, type Name } from "../../wire/name.js";
import { parseType } from "../../wire/rdata/registry.js";
import type { TsigKey } from "../../wire/tsig-exchange.js";
import type { Declared, Project } from "../sources/project.js";
import type { WorkingZone, ZoneSet } from "../zone-set.js";
import { catalogZone } from "./catalog.js";
import { readTsigKeys } from "./tsig-keys.js";

interface PolicyContext {
  readonly keys: ReadonlyMap<Name, TsigKey>;
  /** False when a key could not be read, so that its uses are not reported as well. */
  readonly hasAllKeys: boolean;
  readonly codePoints: CodePoints;
  readonly problems: Problems;
}

/** Also adds the catalog zone, and takes charge of the serial of each zone that has a rule. */
export function readReplication(project: Project, zones: ZoneSet, problems: Problems): Replication {
  const keys = readTsigKeys(project.tsig, problems);
  const { codePoints } = project.settings;
  const context = { keys, hasAllKeys: keys.size === project.tsig.length, codePoints, problems };
  const policies = new Map<Name, ZonePolicy>();
  const adopt = (zone: WorkingZone, rules: Declared<ZoneRules>): void => {
    const policy = readPolicy(zone, rules, context);
    if (policy.transfer.length + policy.notify.length + policy.update.length === 0) return;
    policies.set(zone.origin, policy);
    // A new serial would break the signature that came with the SOA record.
    zone.hasManagedSerial = !zone.isSignedElsewhere;
  };
  for (const zone of zones.all) if (zone.rules) adopt(zone, zone.rules);
  const { catalog } = project;
  if (catalog) {
    const members = [...policies].filter(([, { transfer }]) => transfer.length > 0).map(([origin]) => origin);
    problems.attempt(catalog.locate(["name"]), () => {
      const zone = catalogZone(catalog.value.name, members, catalog.locate([]));
      zones.add(zone);
      adopt(zone, catalog);
    });
  }
  return { keys, zones: policies, catalog: catalog?.value.name };
}

function readPolicy(zone: WorkingZone, rules: Declared<ZoneRules>, context: PolicyContext): ZonePolicy {
  const { keys, hasAllKeys, problems } = context;
  const { value, locate } = rules;
  const { transfer = [], notify = [], update = [] } = value;
  const subject = formatHost(zone.origin);
  for (const [kind, list] of Object.entries({ transfer, notify, update })) {
    for (const [index, { key }] of list.entries()) {
      if (!key || keys.has(key) || !hasAllKeys) continue;
      problems.error(locate([kind, index, "key"]), `there is no TSIG key ${formatHost(key)}`, "add it to `tsig`");
    }
  }
  if (notify.length > 0 && transfer.length === 0) {
    const cause = `secondaries are told of changes to ${subject}, but none may transfer it`;
    problems.warning(locate(["notify"]), cause, "add a `transfer` rule");
  }
  if (update.length > 0 && zone.isSignedElsewhere) {
    const cause = `${subject} was signed elsewhere, and an updated record would have no signature`;
    problems.error(locate(["update"]), cause, "set `dnssec: true` for the zone, or remove `update`");
  }
  return {
    transfer: transfer.map(({ key, address }) => ({ key, networks: address })),
    notify: notify.map(({ address, key, source }) => ({ ...address, key: key && keys.get(key), source })),
    update: update.map((_, index) => readUpdateRule(zone, rules, index, context)),
  };
}

function readUpdateRule(
  { origin }: WorkingZone,
  { value: { update = [] }, locate }: Declared<ZoneRules>,
  index: number,
  { codePoints, problems }: PolicyContext,
): UpdateRule {
  const { key, names, types } = update[index];
  const field: FieldPath = ["update", index];
  for (const [item, { name }] of (names ?? []).entries()) {
    if (isWithin(name, origin)) continue;
    const cause = `${formatHost(name)} is outside the zone ${formatHost(origin)}`;
    problems.error(locate([...field, "names", item]), cause, "write the name in full");
  }
  const codeOf = (text: string, item: number): number | never[] =>
    problems.attempt(locate([...field, "types", item]), () => updatableType(text, codePoints)) ?? [];
  return { key, names, types: types?.flatMap(codeOf) };
}

function updatableType(text: string, codePoints: CodePoints): number {
  const type = parseType(text, codePoints);
  if (type === undefined || !isDataType(type)) {
    throw new UserError(`"${text}" is not a record type`, "write one such as TXT, or leave `types` out to allow any");
  }
  if (RESERVED_TYPES.has(type)) throw new UserError(`updates cannot change ${text} records`, "remove it from the list");
  return type;
}
