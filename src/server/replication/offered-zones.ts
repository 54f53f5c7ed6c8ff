import type { TransferRule } from "../../authority/policy.js";
import {
  decodeJournal,
  encodeJournal,
  isLaterSerial,
  type Journal,
  journalRoomFor,
  trimmedJournal,
} from "../../authority/transfer/journal.js";
import { zoneFileName } from "../../build/signing/zone-history.js";
import type { PublishedZone, Snapshot } from "../../build/snapshot.js";
import { UserError } from "../../common/problems.js";
import { State } from "../../state/state.js";
import type { Storage } from "../../state/storage.js";
import { formatHost, lowerName, type Name } from "../../wire/name.js";
import { changesetBetween } from "../../zone/changeset.js";
import { diffZones } from "../../zone/diff.js";
import type { Notify } from "../events.js";

export interface OfferedZone extends PublishedZone {
  readonly rules: readonly TransferRule[];
  readonly journal: Journal;
}

/** The zones in service, each with its transfer rules and its journal. A lost journal costs only a full transfer. */
export class OfferedZones {
  readonly #storage: Storage;
  readonly #notify: Notify;
  #zones = new Map<Name, OfferedZone>();
  #unstored = new Map<string, Buffer>();

  constructor(snapshot: Snapshot, storage: Storage, notify: Notify) {
    this.#storage = storage;
    this.#notify = notify;
    this.publish(snapshot);
  }

  find(origin: Name): OfferedZone | undefined {
    return this.#zones.get(lowerName(origin));
  }

  publish({ zones, replication }: Snapshot): void {
    const offers = zones.map((published): [Name, OfferedZone] => {
      const origin = lowerName(published.zone.origin);
      const rules = replication.zones.get(origin)?.transfer ?? [];
      return [origin, { ...published, rules, journal: rules.length > 0 ? this.#journalFor(published) : [] }];
    });
    this.#zones = new Map(offers);
  }

  async storeJournals(): Promise<void> {
    const writes = this.#unstored;
    this.#unstored = new Map();
    try {
      const state = new State(this.#storage);
      for (const [path, content] of writes) state.write(path, content);
      await state.commit();
    } catch (thrown) {
      this.#warnOf(thrown);
    }
  }

  #journalFor(published: PublishedZone): Journal {
    const { zone, serial, version } = published;
    const path = `journals/${zoneFileName(zone.origin)}.ixfr`;
    const earlier = this.find(zone.origin);
    if (!version) {
      if (earlier?.serial === serial && !diffZones(earlier.zone, zone).next().done) {
        const message = `${formatHost(zone.origin)} has changed and its serial has not, so secondaries will not follow`;
        this.#notify({ kind: "warning", message });
      }
      return [];
    }
    if (!earlier?.rules.length) return this.#readJournal(path, version);
    if (earlier.version === version) return earlier.journal;
    const step =
      earlier.version && isLaterSerial(serial, earlier.serial)
        ? changesetBetween(earlier.zone, zone, journalRoomFor(zone))
        : undefined;
    const journal = step ? trimmedJournal([...earlier.journal, step], zone) : [];
    this.#unstored.set(path, encodeJournal(journal, version));
    return journal;
  }

  #readJournal(path: string, version: string): Journal {
    try {
      const stored = this.#storage.read(path);
      return stored ? decodeJournal(stored, version) : [];
    } catch (thrown) {
      this.#warnOf(thrown);
      return [];
    }
  }

  #warnOf(thrown: unknown): void {
    if (!(thrown instanceof UserError)) throw thrown;
    this.#notify({ kind: "warning", message: `secondaries may need a full transfer: ${thrown.message}` });
  }
}
