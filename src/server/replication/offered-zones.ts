import type { TransferRule } from "../../authority/policy.js";
import type { Journal } from "../../authority/transfer/journal.js";
import type { PublishedZone, Snapshot } from "../../build/snapshot.js";
import { replacedZones } from "../../build/snapshot.js";
import type { Name } from "../../wire/name.js";
import { formatHost, lowerName } from "../../wire/name.js";
import { diffZones } from "../../zone/diff.js";
import type { Notify } from "../events.js";

export interface OfferedZone extends PublishedZone {
  readonly rules: readonly TransferRule[];
  readonly journal: Journal;
}

/** The zones in service, each with its transfer rules. */
export class OfferedZones {
  readonly #notify: Notify;
  #zones = new Map<Name, PublishedZone>();
  #snapshot: Snapshot | undefined;

  constructor(snapshot: Snapshot, notify: Notify) {
    this.#notify = notify;
    this.publish(snapshot);
  }

  find(anyCase: Name): OfferedZone | undefined {
    const origin = lowerName(anyCase);
    const published = this.#zones.get(origin);
    return published && { ...published, journal: published.journal ?? [], rules: this.#rulesOf(origin) };
  }

  publish(snapshot: Snapshot): void {
    const earlier = this.#zones;
    const replaced = replacedZones(this.#snapshot?.zones ?? [], snapshot.zones)?.map((place) => snapshot.zones[place]);
    this.#snapshot = snapshot;
    if (!replaced) this.#zones = new Map();
    for (const published of replaced ?? snapshot.zones) {
      const origin = lowerName(published.zone.origin);
      if (!published.journal && this.#rulesOf(origin).length > 0)
        this.#warnOfSameSerial(earlier.get(origin), published);
      this.#zones.set(origin, published);
    }
  }

  #rulesOf(origin: Name): readonly TransferRule[] {
    return this.#snapshot?.replication.zones.get(origin)?.transfer ?? [];
  }

  #warnOfSameSerial(earlier: PublishedZone | undefined, { zone, serial }: PublishedZone): void {
    if (earlier?.serial !== serial || earlier.zone === zone || diffZones(earlier.zone, zone).next().done) return;
    this.#notify({
      kind: "warning",
      message: `${formatHost(zone.origin)} has changed and its serial has not, so secondaries will not follow`,
    });
  }
}
