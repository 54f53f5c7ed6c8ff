import { Type } from "../../wire/codes.js";
import { type Name, namesEqual } from "../../wire/name.js";
import type { RecordSet, ResourceRecord } from "../../wire/record.js";
import { NONE, type Zone } from "../../zone/zone.js";
import { RESERVED_TYPES, rdataKey } from "../policy.js";

interface EditedSet {
  ttl: number;
  /** By `rdataKey`. */
  readonly rdatas: Map<string, Uint8Array>;
}

/** A copy of one name's records, without the reserved types, under the operations of RFC 2136 §3.4.2. */
export class EditedName {
  readonly #name: Name;
  readonly #isApex: boolean;
  readonly #sets = new Map<number, EditedSet>();

  constructor(zone: Zone, name: Name) {
    const node = zone.nodeNamed(name);
    const sets = node === NONE ? [] : zone.setsAt(node);
    this.#name = sets.at(0)?.name ?? name;
    this.#isApex = namesEqual(name, zone.origin);
    for (const { type, ttl, rdatas } of sets.filter((set) => !RESERVED_TYPES.has(set.type))) {
      // The copies keep the result from holding on to the whole zone's memory.
      this.#sets.set(type, { ttl, rdatas: new Map(rdatas.map((rdata) => [rdataKey(type, rdata), rdata.slice()])) });
    }
  }

  get sets(): RecordSet[] {
    return [...this.#sets].map(([type, { ttl, rdatas }]) => ({
      name: this.#name,
      type,
      ttl,
      rdatas: [...rdatas.values()],
    }));
  }

  /** The types that go when every set at the name is deleted (§3.4.2.3). */
  get deletableTypes(): number[] {
    return [...this.#sets.keys()].filter((type) => !this.#isApexNs(type));
  }

  /** §3.4.2.2. The whole set takes the new record's TTL (RFC 2181 §5.2). */
  add({ type, ttl, rdata }: ResourceRecord): void {
    if (this.#clashesWithAlias(type)) return;
    const isSingleton = type === Type.CNAME || type === Type.DNAME; // RFC 6672 §5.2
    const rdatas = (isSingleton ? undefined : this.#sets.get(type)?.rdatas) ?? new Map<string, Uint8Array>();
    this.#sets.set(type, { ttl, rdatas: rdatas.set(rdataKey(type, rdata), rdata) });
  }

  /** §3.4.2.3. */
  deleteSet(type: number): void {
    if (!this.#isApexNs(type)) this.#sets.delete(type);
  }

  /** §3.4.2.4. */
  deleteRecord({ type, rdata }: ResourceRecord): void {
    const rdatas = this.#sets.get(type)?.rdatas;
    const key = rdataKey(type, rdata);
    if (!rdatas?.has(key)) return;
    if (rdatas.size > 1) rdatas.delete(key);
    else this.deleteSet(type);
  }

  #isApexNs(type: number): boolean {
    return this.#isApex && type === Type.NS;
  }

  /** A KEY record may stand beside a CNAME (RFC 4035 §2.5). */
  #clashesWithAlias(type: number): boolean {
    const isOtherData = (other: number): boolean => other !== Type.CNAME && other !== Type.KEY;
    if (type === Type.CNAME) return this.#isApex || [...this.#sets.keys()].some(isOtherData);
    return isOtherData(type) && this.#sets.has(Type.CNAME);
  }
}
