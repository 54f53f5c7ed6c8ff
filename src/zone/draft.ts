import type { SourcePosition } from "../common/problems.js";
import { ByteWriter } from "../wire/bytes.js";
import { lowerName, type Name } from "../wire/name.js";
import type { ResourceRecord } from "../wire/record.js";

export interface DraftRecord extends ResourceRecord {
  /** The record's row in its draft. */
  readonly row: number;
  readonly position: SourcePosition;
}

// One row of integers per record, so that a million records are not a million objects.
const [OWNER, TYPE, TTL, RDATA_START, RDATA_END, FILE, LINE, NEXT_ROW, COLUMNS] = [0, 1, 2, 3, 4, 5, 6, 7, 8];
const END = -1;
const REMOVED = -1;

/** A zone while it is read, extended and checked. It remembers where each record came from. `packZone` freezes it. */
export class ZoneDraft {
  readonly origin: Name;
  /** Where the zone as a whole was declared. */
  readonly position: SourcePosition;
  readonly #rdata = new ByteWriter(1024);
  readonly #files: string[] = [];
  readonly #ownerIds = new Map<Name, number>();
  readonly #owners: Name[] = [];
  readonly #firstRows: number[] = [];
  readonly #lastRows: number[] = [];
  #table = new Int32Array(16 * COLUMNS);
  #rowCount = 0;

  constructor(origin: Name, position: SourcePosition) {
    this.origin = origin;
    this.position = position;
  }

  /** Copies the record in. Its name must lie within the origin. */
  add({ name, type, ttl, rdata }: ResourceRecord, position: SourcePosition = this.position): void {
    const row = this.#newRow();
    const cell = row * COLUMNS;
    const table = this.#table;
    const owner = this.#ownerId(name);
    table[cell + OWNER] = owner;
    table[cell + TYPE] = type;
    table[cell + TTL] = ttl;
    table[cell + RDATA_START] = this.#rdata.length;
    table[cell + RDATA_END] = this.#rdata.bytes(rdata).length;
    table[cell + FILE] =
      this.#files.at(-1) === position.file ? this.#files.length - 1 : this.#files.push(position.file) - 1;
    table[cell + LINE] = position.line ?? 0;
    table[cell + NEXT_ROW] = END;
    if (this.#lastRows[owner] === END) this.#firstRows[owner] = row;
    else table[this.#lastRows[owner] * COLUMNS + NEXT_ROW] = row;
    this.#lastRows[owner] = row;
  }

  remove(record: DraftRecord): void {
    this.#table[record.row * COLUMNS + TYPE] = REMOVED;
  }

  /** Every name that has had a record, spelled as it first was. */
  get owners(): readonly Name[] {
    return this.#owners;
  }

  /** The records at a name in the order added: all of them, or those of one type. */
  find(name: Name, type?: number): DraftRecord[] {
    const records: DraftRecord[] = [];
    const owner = this.#ownerIds.get(lowerName(name));
    if (owner === undefined) return records;
    for (let row = this.#firstRows[owner]; row !== END; row = this.#table[row * COLUMNS + NEXT_ROW]) {
      const found = this.#table[row * COLUMNS + TYPE];
      if (type === undefined ? found !== REMOVED : found === type) records.push(this.#record(row));
    }
    return records;
  }

  *ofType(type: number): Generator<DraftRecord> {
    for (let row = 0; row < this.#rowCount; row++) {
      if (this.#table[row * COLUMNS + TYPE] === type) yield this.#record(row);
    }
  }

  #record(row: number): DraftRecord {
    const table = this.#table;
    const cell = row * COLUMNS;
    return {
      name: this.#owners[table[cell + OWNER]],
      type: table[cell + TYPE],
      ttl: table[cell + TTL] >>> 0,
      rdata: this.#rdata.buffer.subarray(table[cell + RDATA_START], table[cell + RDATA_END]),
      row,
      position: { file: this.#files[table[cell + FILE]], line: table[cell + LINE] || undefined },
    };
  }

  #newRow(): number {
    if (this.#rowCount * COLUMNS === this.#table.length) {
      const grown = new Int32Array(this.#table.length * 2);
      grown.set(this.#table);
      this.#table = grown;
    }
    return this.#rowCount++;
  }

  #ownerId(name: Name): number {
    const key = lowerName(name);
    let id = this.#ownerIds.get(key);
    if (id === undefined) {
      id = this.#owners.push(name) - 1;
      this.#ownerIds.set(key, id);
      this.#firstRows.push(END);
      this.#lastRows.push(END);
    }
    return id;
  }
}
