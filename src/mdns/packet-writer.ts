import { ByteWriter, readU16, writeU16 } from "../wire/bytes.js";
import type { MessageRecord, Question } from "../wire/message.js";
import { Section } from "../wire/message-writer.js";
import { type Name, parentName, ROOT } from "../wire/name.js";
import { recordType } from "../wire/rdata/registry.js";
import { rdataParts } from "./records.js";

/** RFC 6762 §18.14: more types than unicast DNS may compress, and no others. */
const COMPRESSED_TYPES = new Set("NS CNAME PTR DNAME SOA MX AFSDB RT KX RP PX SRV NSEC".split(" "));
const POINTER = 0xc000;

/**
 * Writes one mDNS packet, section by section. Unlike `MessageWriter` it compresses by the rules of mDNS, and only
 * where the case matches, because a tie-break compares the bytes that the rival received (RFC 6762 §8.2).
 */
export class PacketWriter {
  readonly #out = new ByteWriter();
  readonly #offsets = new Map<Name, number>();

  constructor(flags: number, id = 0) {
    this.#out.u16(id).u16(flags).u32(0).u32(0);
  }

  get bytes(): Uint8Array {
    return this.#out.view();
  }

  question(question: Question): void {
    this.#head(Section.QUESTION, question);
  }

  record(section: Section, record: MessageRecord): void {
    const out = this.#out;
    this.#head(section, record);
    const start = out.u32(record.ttl).u16(0).length;
    const compressed = COMPRESSED_TYPES.has(recordType(record.type)?.mnemonic ?? "");
    for (const part of compressed ? rdataParts(record) : [record.rdata]) {
      if (typeof part === "string") this.#name(part);
      else out.bytes(part);
    }
    writeU16(out.buffer, start - 2, out.length - start);
  }

  /** Writes all of the records or, if the packet would pass `limit`, none. */
  recordsWithin(limit: number, section: Section, records: readonly MessageRecord[]): boolean {
    const out = this.#out;
    const [length, count] = [out.length, readU16(out.buffer, section)];
    for (const record of records) this.record(section, record);
    if (out.length <= limit) return true;
    out.length = length;
    writeU16(out.buffer, section, count);
    for (const [name, offset] of this.#offsets) if (offset >= length) this.#offsets.delete(name);
    return false;
  }

  #head(section: Section, { name, type, class: klass }: Question): void {
    this.#name(name);
    const { buffer } = this.#out.u16(type).u16(klass);
    writeU16(buffer, section, readU16(buffer, section) + 1);
  }

  #name(name: Name): void {
    for (let suffix = name; suffix !== ROOT; suffix = parentName(suffix)) {
      const offset = this.#offsets.get(suffix);
      if (offset !== undefined) {
        this.#out.u16(POINTER | offset);
        return;
      }
      this.#offsets.set(suffix, this.#out.length);
      this.#out.byteString(suffix.slice(0, 1 + suffix.charCodeAt(0)));
    }
    this.#out.u8(0);
  }
}
