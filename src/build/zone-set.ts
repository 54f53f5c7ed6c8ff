import type { SourcePosition } from "../common/problems.js";
import { UserError } from "../common/problems.js";
import type { ZoneDeclaration } from "../config/schema.js";
import type { ZoneRules } from "../config/sections/replication.js";
import { readU16 } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { childName, formatHost, hostText, lowerName, type Name, parentName, ROOT } from "../wire/name.js";
import { formatType } from "../wire/rdata/registry.js";
import { encodeSoa, encodeTarget } from "../wire/rdata/values.js";
import { type ResourceRecord, type RRset, recordsOf } from "../wire/record.js";
import { LOCAL } from "../zone/advertisement.js";
import { type SourceRecord, ZoneBuilder } from "../zone/builder.js";
import type { Declared } from "./sources/project.js";

const APEX_TTL = 3600;
const GENERATED_SOA = { serial: 1, refresh: 7200, retry: 900, expire: 14 * 86400, minimum: 300 };
const MAX_RDATA_BYTES = 65535 - 512;

/** A zone during a build. It tells the records of its file from those that zonecast adds. */
export class WorkingZone {
  readonly builder: ZoneBuilder;
  /** In lower case. */
  readonly origin: Name;
  /** No configuration speaks of it. */
  readonly isBare: boolean;
  /** Set when zonecast is to sign the zone. */
  dnssec: ZoneDeclaration["dnssec"];
  /** Who may copy or change it. */
  rules: Declared<ZoneRules> | undefined;
  hasGeneratedSoa = false;
  /** Secondaries or updates depend on its serial, so zonecast raises that with every change. */
  hasManagedSerial = false;
  #firstGeneratedRow = Number.POSITIVE_INFINITY;
  readonly #updatedRows = new Set<number>();

  constructor(builder: ZoneBuilder, isBare: boolean) {
    this.builder = builder;
    this.origin = lowerName(builder.origin);
    this.isBare = isBare;
  }

  /** False for a zone that is published exactly as its file has it, serial and all. */
  get hasGeneratedRecords(): boolean {
    return this.hasManagedSerial || Number.isFinite(this.#firstGeneratedRow);
  }

  get hasSoa(): boolean {
    return this.builder.find(this.origin, Type.SOA).length > 0;
  }

  /** Its file came with signatures, and zonecast leaves them as they are. */
  get isSignedElsewhere(): boolean {
    return (
      !this.dnssec && this.builder.find(this.origin, Type.RRSIG).some(({ rdata }) => readU16(rdata, 0) === Type.SOA)
    );
  }

  isGenerated({ row }: SourceRecord): boolean {
    return row >= this.#firstGeneratedRow && !this.#updatedRows.has(row);
  }

  *generated(): Generator<SourceRecord> {
    for (const record of this.builder.since(this.#firstGeneratedRow)) if (this.isGenerated(record)) yield record;
  }

  /** The nearest name at or above `name` that hands it to another zone. */
  delegationOver(name: Name): Name | undefined {
    for (let above = name; above.length > this.origin.length; above = parentName(above)) {
      if (this.builder.has(above, [Type.NS])) return above;
    }
    return undefined;
  }

  /** Joining an RRset, the record takes that RRset's TTL (RFC 2181 §5.2). */
  generate(record: ResourceRecord, position: SourcePosition): void {
    const { name, type, rdata } = record;
    if (rdata.length > MAX_RDATA_BYTES) {
      throw new UserError(
        `the ${formatType(type)} record of ${formatHost(name)} would not fit in a message`,
        "shorten its values",
      );
    }
    const row = this.builder.add({ name, type, ttl: this.builder.ttlOf(name, type) ?? record.ttl, rdata }, position);
    this.#firstGeneratedRow = Math.min(this.#firstGeneratedRow, row);
  }

  /** Adds records that came by dynamic update. They count as written by hand. */
  addUpdated(rrset: RRset, position: SourcePosition): void {
    for (const record of recordsOf(rrset)) this.#updatedRows.add(this.builder.add(record, position));
  }

  /** Adds the NS records, and an SOA unless there is one. */
  generateApex(servers: readonly Name[]): void {
    const { origin: name, position } = this.builder;
    if (!this.hasSoa) {
      const rdata = encodeSoa({ primary: servers[0], mailbox: childName(name, "hostmaster"), ...GENERATED_SOA });
      this.generate({ name, type: Type.SOA, ttl: APEX_TTL, rdata }, position);
      this.hasGeneratedSoa = true;
    }
    for (const server of servers)
      this.generate({ name, type: Type.NS, ttl: APEX_TTL, rdata: encodeTarget(server) }, position);
  }
}

/** The zones of one build. `local` is always among them, since it needs no declaring. */
export class ZoneSet {
  readonly #zones = new Map<Name, WorkingZone>();
  readonly #originLengths = new Set<number>();
  #local = new WorkingZone(new ZoneBuilder(LOCAL, { file: "local" }), false);
  /** Most names are asked for several times in a row. */
  #lastFound: { readonly name: Name; readonly zone: WorkingZone | undefined } | undefined;

  get local(): WorkingZone {
    return this.#local;
  }

  get all(): WorkingZone[] {
    return [...new Set([...this.#zones.values(), this.#local])];
  }

  /** How many were added. */
  get declaredCount(): number {
    return this.#zones.size;
  }

  add(zone: WorkingZone): void {
    const earlier = this.#zones.get(zone.origin)?.builder.position.file;
    if (earlier) throw new UserError(`the zone ${hostText(zone.origin)} is also in ${earlier}`, "keep one of them");
    this.#zones.set(zone.origin, zone);
    this.#originLengths.add(zone.origin.length);
    this.#lastFound = undefined;
    if (zone.origin === LOCAL) this.#local = zone;
  }

  /** The most specific zone that contains the name. */
  containing(name: Name): WorkingZone | undefined {
    if (this.#lastFound?.name !== name) this.#lastFound = { name, zone: this.#search(name) };
    return this.#lastFound.zone;
  }

  #search(name: Name): WorkingZone | undefined {
    for (let above = lowerName(name); ; above = parentName(above)) {
      // Comparing lengths is far quicker than hashing a name.
      const declared = this.#originLengths.has(above.length) ? this.#zones.get(above) : undefined;
      const zone = above === LOCAL ? this.#local : declared;
      if (zone || above === ROOT) return zone;
    }
  }
}
