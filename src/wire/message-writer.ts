import { fromByteString, readU16, writeU16, writeU32 } from "./bytes.js";
import { HEADER_BYTES, type MessageRecord, type Question } from "./message.js";
import { POINTER, SuffixTable } from "./message-suffixes.js";
import { endOfName } from "./name-bytes.js";
import type { RecordType } from "./rdata/descriptor.js";
import { recordType } from "./rdata/registry.js";

/** Each section is named by the place of its count in the header. */
export const Section = { QUESTION: 4, ANSWER: 6, AUTHORITY: 8, ADDITIONAL: 10 } as const;
export type Section = (typeof Section)[keyof typeof Section];

/**
 * Fills a buffer with one message, compressing names (RFC 1035 §4.1.4). Sections must be written in order. What does
 * not fit is left out whole. The methods that take byte ranges allocate nothing, and a writer can be used again.
 */
export class MessageWriter {
  /** The greatest length that the message may reach. At most the buffer's. */
  limit: number;
  #bytes: Uint8Array;
  #length = HEADER_BYTES;
  readonly #suffixes = new SuffixTable();

  constructor(buffer: Uint8Array) {
    this.#bytes = buffer;
    this.limit = buffer.length;
    this.restart(buffer);
  }

  get length(): number {
    return this.#length;
  }

  restart(buffer: Uint8Array): void {
    this.#bytes = buffer;
    this.limit = buffer.length;
    this.#cutTo(HEADER_BYTES);
    for (let at = 0; at < HEADER_BYTES; at++) buffer[at] = 0;
  }

  /** The message so far, without a copy. */
  view(): Uint8Array {
    return this.#bytes.subarray(0, this.#length);
  }

  /** `flags` is the header's whole second word. */
  setHeader(id: number, flags: number): void {
    writeU16(this.#bytes, 0, id);
    writeU16(this.#bytes, 2, flags);
  }

  count(section: Section): number {
    return readU16(this.#bytes, section);
  }

  /** Takes back the end of a section, to an earlier `length` and `count`. */
  rewind(section: Section, length: number, count: number): void {
    this.#cutTo(length);
    writeU16(this.#bytes, section, count);
  }

  addQuestion({ name, type, class: klass }: Question): boolean {
    return this.writeQuestion(fromByteString(name), 0, type, klass);
  }

  addRecord(section: Section, { name, type, class: klass, ttl, rdata }: MessageRecord): boolean {
    return this.writeRecord(section, fromByteString(name), 0, type, klass, ttl, rdata, 0, rdata.length);
  }

  writeQuestion(name: Uint8Array, nameAt: number, type: number, klass: number): boolean {
    const start = this.#length;
    this.#writeName(name, nameAt);
    this.#writeU16(type);
    this.#writeU16(klass);
    return this.#keepIfFits(Section.QUESTION, start);
  }

  /** `owner` may be the writer's own buffer, for the first question's name or a suffix of it. That needs no search. */
  writeRecord(
    section: Section,
    owner: Uint8Array,
    ownerAt: number,
    type: number,
    klass: number,
    ttl: number,
    rdata: Uint8Array,
    rdataStart: number,
    rdataEnd: number,
  ): boolean {
    const start = this.#length;
    this.#writeName(owner, ownerAt);
    this.#writeU16(type);
    this.#writeU16(klass);
    writeU32(this.#bytes, this.#length, ttl);
    const rdataAt = this.#length + 6;
    this.#length = rdataAt;
    const descriptor = recordType(type);
    // Empty RDATA stands for a whole set in updates (RFC 2136 §2.5.2).
    if (descriptor?.names === "compressed" && rdataEnd > rdataStart) {
      this.#writeCompressedRdata(descriptor, rdata, rdataStart, rdataEnd);
    } else {
      this.#writeBytes(rdata, rdataStart, rdataEnd);
    }
    writeU16(this.#bytes, rdataAt - 2, this.#length - rdataAt);
    return this.#keepIfFits(section, start);
  }

  // A typed array ignores writes past its end, so the limit needs checking only once an entry is complete.
  #keepIfFits(section: Section, start: number): boolean {
    if (this.#length > this.limit) {
      this.#cutTo(start);
      return false;
    }
    writeU16(this.#bytes, section, this.count(section) + 1);
    return true;
  }

  #cutTo(length: number): void {
    this.#length = length;
    this.#suffixes.cutTo(length);
  }

  #writeCompressedRdata({ fields }: RecordType, rdata: Uint8Array, start: number, end: number): void {
    for (let index = 0, at = start; index < fields.length; index++) {
      const next = fields[index].skip(rdata, at, end);
      if (fields[index].isName) this.#writeName(rdata, at);
      else this.#writeBytes(rdata, at, next);
      at = next;
    }
  }

  #writeName(name: Uint8Array, start: number): void {
    if (name === this.#bytes && name[start] !== 0) this.#writeU16(POINTER | start);
    else this.#writeCompressedName(name, start);
  }

  #writeCompressedName(name: Uint8Array, start: number): void {
    const end = endOfName(name, start);
    for (let at = start; name[at] !== 0; at += 1 + name[at]) {
      const earlier = this.#suffixes.findOrAdd(this.#bytes, this.#length, name, at, end);
      if (earlier !== 0) {
        this.#writeU16(POINTER | earlier);
        return;
      }
      this.#writeBytes(name, at, at + 1 + name[at]);
    }
    this.#bytes[this.#length++] = 0;
  }

  #writeU16(value: number): void {
    writeU16(this.#bytes, this.#length, value);
    this.#length += 2;
  }

  #writeBytes(source: Uint8Array, start: number, end: number): void {
    const bytes = this.#bytes;
    let at = this.#length;
    for (let from = start; from < end; from++) bytes[at++] = source[from];
    this.#length = at;
  }
}
