import type { Snapshot } from "../../build/snapshot.js";
import { append } from "../../common/lists.js";
import type { Pace } from "../../common/pace.js";
import type { OwnedRdata, StatusSection, StatusView } from "../../profiles/hooks.js";
import type { ProfileKey } from "../../profiles/list.js";
import { loadHooks } from "../../profiles/list.js";
import { lowerName, type Name } from "../../wire/name.js";
import type { ResourceRecord, RRset } from "../../wire/record.js";
import { finderIn } from "../../zone/lookup.js";
import type { Zone } from "../../zone/zone.js";

/** Reading the clock costs more than counting a node's records. */
const NODES_BETWEEN_CHECKS = 64;

const surveys = new WeakMap<Snapshot, Promise<Survey>>();

/** In the order of the page. */
export async function statusSections(): Promise<[ProfileKey, StatusSection<unknown>][]> {
  return (await loadHooks((profile) => profile.loadStatus?.())).sort(([, a], [, b]) => a.position - b.position);
}

interface SurveyedSection {
  readonly key: ProfileKey;
  readonly section: StatusSection<unknown>;
  readonly records: OwnedRdata[];
  items: readonly unknown[];
}

export class Survey {
  readonly recordCounts = new Map<Zone, number>();
  readonly types = new Set<number>();
  sections: readonly SurveyedSection[] = [];
  readonly #findInZones: ReturnType<typeof finderIn>;
  readonly #multicast = new Map<Name, ResourceRecord[]>();

  /** A Snapshot is surveyed once, when a page first needs it. */
  static of(snapshot: Snapshot, pace: Pace): Promise<Survey> {
    const survey = surveys.get(snapshot) ?? new Survey(snapshot).#make(snapshot, pace);
    surveys.set(snapshot, survey);
    return survey;
  }

  private constructor({ zones }: Snapshot) {
    this.#findInZones = finderIn(zones.map(({ zone }) => zone));
  }

  readonly find: StatusView["find"] = (name, type) => {
    const multicast = this.#multicast.get(lowerName(name))?.filter((record) => record.type === type);
    return multicast
      ? { name, rdatas: multicast.map(({ rdata }) => rdata), isSigned: false }
      : this.#findInZones(name, type);
  };

  async #make({ zones, advertisement, summaries }: Snapshot, pace: Pace): Promise<this> {
    this.sections = (await statusSections()).map(([key, section]) => ({ key, section, records: [], items: [] }));
    for (const { zone } of zones) {
      let [names, count] = [0, 0];
      for (const rrsets of zone.names()) {
        if (names++ % NODES_BETWEEN_CHECKS === 0 && pace.isDue) await pace.giveWay();
        for (const rrset of rrsets) count += this.#note(rrset);
      }
      this.recordCounts.set(zone, count);
    }
    for (const record of advertisement.records) {
      if (pace.isDue) await pace.giveWay();
      append(this.#multicast, lowerName(record.name), record);
      this.#note({ ...record, rdatas: [record.rdata] });
    }
    for (const each of this.sections)
      each.items = await each.section.items(summaries[each.key], each.records.splice(0), pace);
    return this;
  }

  /** Returns the number of its records. */
  #note({ name, type, rdatas }: RRset): number {
    this.types.add(type);
    for (const { section, records } of this.sections) {
      if (!section.records?.types.includes(type)) continue;
      records.push(...rdatas.map((rdata) => ({ name: lowerName(name), type, rdata })).filter(section.records.test));
    }
    return rdatas.length;
  }
}
