// Works out what a server's zone needs, and which of its records are zonecast's to change.

import { among } from "../../authority/policy.js";
import { isAgentIdentity } from "../../build/output/generated-records.js";
import type { RemoteZone } from "../../client/remote-zone.js";
import { Fault } from "../../common/problems.js";
import { Type } from "../../wire/codes.js";
import { firstLabel, formatHost, lowerName, type Name, nameAt, namesEqual } from "../../wire/name.js";
import { type ResourceRecord, recordsOf } from "../../wire/record.js";
import type { PushedSet } from "./ledger.js";

export interface SetPlan {
  readonly name: Name;
  readonly type: number;
  readonly removed: readonly ResourceRecord[];
  readonly added: readonly ResourceRecord[];
  /** What is zonecast's in the set once the change is made. */
  readonly owned: readonly Uint8Array[];
}

/** What is known of one record set. */
interface SetFacts {
  readonly name: Name;
  readonly type: number;
  readonly wanted: ResourceRecord[];
  pushed: readonly Uint8Array[];
  present: readonly ResourceRecord[];
}

export async function planPush(
  wanted: readonly ResourceRecord[],
  pushed: readonly PushedSet[],
  remote: RemoteZone,
): Promise<SetPlan[]> {
  const sets = new Sets();
  for (const record of wanted) sets.at(record.name, record.type).wanted.push(record);
  for (const { name, type, rdatas } of pushed) sets.at(name, type).pushed = rdatas;
  // A type that stays listed for others' sake is looked at again in every run.
  for (const set of sets.all.filter(isTypeList)) for (const rdata of set.pushed) sets.at(nameAt(rdata), Type.PTR);
  for (const set of sets.all) set.present = await readSet(set, sets, remote);
  return sets.all.map((set) => planSet(set, sets));
}

class Sets {
  readonly #sets = new Map<string, SetFacts>();

  get all(): SetFacts[] {
    return [...this.#sets.values()];
  }

  find(name: Name, type: number): SetFacts | undefined {
    return this.#sets.get(`${lowerName(name)}${type}`);
  }

  at(name: Name, type: number): SetFacts {
    const set = this.find(name, type) ?? { name, type, wanted: [], pushed: [], present: [] };
    this.#sets.set(`${lowerName(name)}${type}`, set);
    return set;
  }
}

async function readSet(set: SetFacts, sets: Sets, remote: RemoteZone): Promise<ResourceRecord[]> {
  const { name, type, wanted } = set;
  const answer = await remote.query(name, type);
  if (answer.length === 0 && type !== Type.CNAME) return [];
  // Even an answer that looks like ours may come from a wildcard.
  if (!(await remote.hasName(name))) return [];
  if (wanted.length > 0) requireRoom(set, answer, sets);
  return answer.filter((record) => record.type === type);
}

/** RFC 2136 §3.4.2.2: where an alias and other data would meet, a server drops one of them and reports success. */
function requireRoom({ name, type }: SetFacts, answer: readonly ResourceRecord[], sets: Sets): void {
  const alias = answer.find((record) => record.type === Type.CNAME);
  const { pushed = [], wanted = [] }: Partial<SetFacts> = sets.find(name, Type.CNAME) ?? {};
  if (alias && !among(Type.CNAME, [...pushed, ...rdatasOf(wanted)])(alias.rdata)) {
    throw new Fault(`${formatHost(name)} is an alias on the server`, "remove its CNAME record, or use another name");
  }
  if (type !== Type.CNAME || alias) return;
  if (sets.all.some((other) => other.type !== type && other.pushed.length > 0 && namesEqual(other.name, name))) return;
  throw new Fault(`${formatHost(name)} has other records on the server`, "remove them, so that it can be an alias");
}

function planSet(set: SetFacts, sets: Sets): SetPlan {
  const { name, type, wanted, present } = set;
  const isOurs = ownership(set, sets);
  const foreign = present.filter((record) => !isOurs(record));
  const isForeign = among(type, rdatasOf(foreign));
  const stillNeeded = present.filter((record) => isOurs(record) && listsOthersInstances(record, sets));
  const owned = [...rdatasOf(wanted).filter((rdata) => !isForeign(rdata)), ...rdatasOf(stillNeeded)];
  // A server gives the whole set the TTL of a new record (RFC 2181 §5.2), and that would change the others' records.
  const ttl = (foreign.at(0) ?? wanted.at(0) ?? present.at(0))?.ttl ?? 0;
  const isOwned = among(type, owned);
  const stays = (record: ResourceRecord): boolean => record.ttl === ttl && isOwned(record.rdata);
  const isInPlace = among(type, rdatasOf(present.filter(stays)));
  return {
    name,
    type,
    removed: present.filter((record) => isOurs(record) && !stays(record)),
    added: recordsOf({ name, type, ttl, rdatas: owned.filter((rdata) => !isInPlace(rdata)) }),
    owned,
  };
}

/** What was pushed before. A declared agent also takes over its v=1 TXT and its SVCB set, which that record signs. */
function ownership({ name, type, wanted, pushed }: SetFacts, sets: Sets): (record: ResourceRecord) => boolean {
  const wasPushed = among(type, pushed);
  const isAgents = wanted.length > 0 && sets.find(name, Type.TXT)?.wanted.some(isAgentIdentity);
  return (record) => wasPushed(record.rdata) || (Boolean(isAgents) && (type === Type.SVCB || isAgentIdentity(record)));
}

/** A service type stays in the list of types (RFC 6763 §9) for as long as others have instances of it. */
function listsOthersInstances(record: ResourceRecord, sets: Sets): boolean {
  const instances = isTypeList(record) ? sets.find(nameAt(record.rdata), Type.PTR) : undefined;
  return instances?.wanted.length === 0 && !rdatasOf(instances.present).every(among(Type.PTR, instances.pushed));
}

function isTypeList({ name, type }: Pick<SetFacts, "name" | "type">): boolean {
  return type === Type.PTR && firstLabel(lowerName(name)) === "_services";
}

function rdatasOf(records: readonly ResourceRecord[]): Uint8Array[] {
  return records.map(({ rdata }) => rdata);
}
