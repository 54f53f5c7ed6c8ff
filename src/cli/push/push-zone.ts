import { overOneConnection } from "../../client/connection.js";
import { RemoteZone } from "../../client/remote-zone.js";
import type { Clock } from "../../common/clock.js";
import type { Endpoint } from "../../common/endpoint.js";
import type { Storage } from "../../state/storage.js";
import { RECORD_FIELDS_BYTES } from "../../wire/message-writer.js";
import { lowerName, type Name } from "../../wire/name.js";
import { among } from "../../wire/rdata/codec.js";
import type { ResourceRecord } from "../../wire/record.js";
import type { TsigKey } from "../../wire/tsig-exchange.js";
import { Ledger, type PushedRRset } from "./ledger.js";
import { planPush, type RRsetPlan } from "./plan.js";

export interface PushOptions {
  readonly server: Endpoint;
  readonly key: TsigKey;
  readonly storage: Storage;
  readonly clock: Clock;
  /** Change nothing, on the server or in the state folder. */
  readonly dryRun: boolean;
}

export interface ZoneChange {
  readonly removed: readonly ResourceRecord[];
  readonly added: readonly ResourceRecord[];
}

/** Leaves room in a message for the header and the signature. */
const MAX_UPDATE_BYTES = 60_000;

/** Makes a server's zone hold `wanted`, and nothing else that was pushed before. Throws a UserError. */
export async function pushZone(
  origin: Name,
  wanted: readonly ResourceRecord[],
  options: PushOptions,
): Promise<ZoneChange> {
  const { server, key, storage, clock, dryRun } = options;
  const ledger = new Ledger(storage, server, origin);
  return overOneConnection(server, { key, clock }, async (ask) => {
    const remote = new RemoteZone(ask, origin);
    const plans = await planPush(wanted, ledger.read(), remote);
    if (dryRun || plans.length === 0) return combined(plans);
    const updates = inUpdates(plans);
    // Whenever this run is cut short, the next one knows every record that may have reached the server.
    if (updates.length > 0) await ledger.write(plans.map(beforeAndAfter));
    for (const { removed, added } of updates) await remote.change(removed, added);
    await ledger.write(plans.map(({ name, type, owned }) => ({ name, type, rdatas: owned })));
    return combined(plans);
  });
}

function beforeAndAfter({ name, type, owned, removed }: RRsetPlan): PushedRRset {
  const isOwned = among(type, owned);
  return { name, type, rdatas: [...owned, ...removed.map(({ rdata }) => rdata).filter((rdata) => !isOwned(rdata))] };
}

/** As few updates as will hold the changes. A name is never split, so an agent's SVCB and TXT change together. */
function inUpdates(plans: readonly RRsetPlan[]): ZoneChange[] {
  const byName = new Map<Name, RRsetPlan[]>();
  for (const plan of plans) byName.set(lowerName(plan.name), [...(byName.get(lowerName(plan.name)) ?? []), plan]);
  const updates: ZoneChange[][] = [];
  let room = 0;
  for (const change of [...byName.values()].map(combined)) {
    const bytes = [...change.removed, ...change.added].reduce((sum, record) => sum + lengthOf(record), 0);
    if (bytes === 0) continue;
    if (bytes > room) {
      updates.push([]);
      room = MAX_UPDATE_BYTES;
    }
    updates[updates.length - 1].push(change);
    room -= bytes;
  }
  return updates.map(combined);
}

function lengthOf({ name, rdata }: ResourceRecord): number {
  return name.length + RECORD_FIELDS_BYTES + rdata.length;
}

function combined(changes: readonly ZoneChange[]): ZoneChange {
  return { removed: changes.flatMap(({ removed }) => removed), added: changes.flatMap(({ added }) => added) };
}
