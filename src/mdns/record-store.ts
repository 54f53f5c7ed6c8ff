import { append } from "../common/lists.js";
import { Class, Type } from "../wire/codes.js";
import type { Question } from "../wire/message.js";
import { lowerName, type Name } from "../wire/name.js";
import { encodeNsec } from "../wire/rdata/values.js";
import type { ResourceRecord } from "../wire/record.js";
import { type Advertisement, MDNS_HOST_TTL } from "../zone/advertisement.js";
import { classOf, isShared, recordKey, rrsetKey, targetsOf } from "./records.js";

/** What is sent as one piece: a shared record, or the whole of a unique RRset (RFC 6762 §10.2). */
export interface Entry {
  /** Stays the same when a unique RRset's data changes. */
  readonly key: string;
  /** In lower case, as are the targets. */
  readonly name: Name;
  readonly type: number;
  readonly unique: boolean;
  /** By `recordKey`. */
  readonly records: Map<string, ResourceRecord>;
  readonly targets: Name[];
}

export function ttlOf(entry: Entry): number {
  return [...entry.records.values()].reduce((least, { ttl }) => Math.min(least, ttl), Infinity);
}

/** Everything that one link offers, indexed for answering. */
export class RecordStore {
  readonly #byKey = new Map<string, Entry>();
  readonly #byName = new Map<Name, Entry[]>();

  /** Names in `partlyKnown` get no NSEC. */
  constructor(
    { records, interfaceHosts }: Advertisement,
    addresses: readonly Uint8Array[],
    partlyKnown?: ReadonlySet<Name>,
  ) {
    for (const record of records) this.#add(record);
    for (const name of interfaceHosts) {
      for (const rdata of addresses) {
        this.#add({ name, type: rdata.length === 4 ? Type.A : Type.AAAA, ttl: MDNS_HOST_TTL, rdata });
      }
    }
    for (const name of this.uniqueNames) if (!partlyKnown?.has(name)) this.#add(this.#nsecFor(name));
  }

  get entries(): Entry[] {
    return [...this.#byKey.values()];
  }

  get uniqueNames(): Name[] {
    return [...this.#byName.keys()].filter((name) => this.at(name).some(({ unique }) => unique));
  }

  get(key: string): Entry | undefined {
    return this.#byKey.get(key);
  }

  /** `name` is in lower case. */
  at(name: Name): readonly Entry[] {
    return this.#byName.get(name) ?? [];
  }

  uniqueRRset(name: Name, type: number): Entry | undefined {
    return this.#byKey.get(rrsetKey({ name, type }));
  }

  /** Our own copy of a record, with its entry. */
  find(record: ResourceRecord): { entry: Entry; key: string; ttl: number } | undefined {
    if (!this.#byName.has(lowerName(record.name))) return undefined;
    const key = recordKey(record);
    const entry = this.#byKey.get(key) ?? this.#byKey.get(rrsetKey(record));
    const own = entry?.records.get(key);
    return entry && own && { entry, key, ttl: own.ttl };
  }

  /** RFC 6762 §6: the entries that match, or else the NSEC of a unique name (§6.1). */
  answersTo(question: Question): Entry[] {
    if (classOf(question) !== Class.IN && classOf(question) !== Class.ANY) return [];
    const entries = this.at(lowerName(question.name));
    const matches = entries.filter(
      ({ type }) => type !== Type.NSEC && (question.type === Type.ANY || type === question.type || type === Type.CNAME),
    );
    return matches.length > 0 ? matches : entries.filter(({ type }) => type === Type.NSEC);
  }

  /** What a probe for the name proposes (RFC 6762 §8.2). */
  proposal(name: Name): ResourceRecord[] {
    return this.at(name).flatMap(({ unique, type, records }) =>
      unique && type !== Type.NSEC ? [...records.values()] : [],
    );
  }

  #add(record: ResourceRecord): void {
    const unique = !isShared(record);
    const ownKey = recordKey(record);
    const key = unique ? rrsetKey(record) : ownKey;
    let entry = this.#byKey.get(key);
    if (!entry) {
      entry = { key, name: lowerName(record.name), type: record.type, unique, records: new Map(), targets: [] };
      this.#byKey.set(key, entry);
      append(this.#byName, entry.name, entry);
    }
    entry.records.set(ownKey, record);
    entry.targets.push(...targetsOf(record));
  }

  /** RFC 6762 §6.1. A type above 255 gets its own bitmap block, which is option (b) there. */
  #nsecFor(lowered: Name): ResourceRecord {
    const entries = this.at(lowered);
    const [{ name }] = this.proposal(lowered);
    const rdata = encodeNsec({ next: name, types: entries.map(({ type }) => type) });
    return { name, type: Type.NSEC, ttl: Math.min(...entries.map(ttlOf)), rdata };
  }
}
