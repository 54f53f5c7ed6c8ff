import { readU16 } from "../wire/bytes.js";
import { Flag, Opcode, Type } from "../wire/codes.js";
import { MIN_UDP_SIZE } from "../wire/empty-reply.js";
import type { Question } from "../wire/message.js";
import { EDNS_DNSSEC_OK, HEADER_BYTES } from "../wire/message.js";
import { findOption, MessageScanner } from "../wire/message-scanner.js";
import { RECORD_FIELDS_BYTES, Section } from "../wire/message-writer.js";
import { nameAt } from "../wire/name.js";
import type { Zone } from "../zone/zone.js";

/** What a received message is. */
export const RequestKind = {
  /** Too short to answer, or itself a response. */
  IGNORE: 0,
  MALFORMED: 1,
  /** A question that the zones alone can answer, or a request for nothing but a cookie. */
  ORDINARY: 2,
  /** Another opcode, a transfer or a signed message. */
  SPECIAL: 3,
} as const;
export type RequestKind = (typeof RequestKind)[keyof typeof RequestKind];

export const COOKIE_OPTION = 10;

const scanner = new MessageScanner();

/** Reads a request in place, without allocating. One instance serves for any number of requests, one at a time. */
export class Query {
  /** The QNAME starts at HEADER_BYTES. */
  bytes: Uint8Array = new Uint8Array();
  kind: RequestKind = RequestKind.IGNORE;
  id = 0;
  /** The header's whole second word. */
  flags = 0;
  /** True when there is exactly one question and it could be read. */
  hasQuestion = false;
  questionEnd = 0;
  type = 0;
  class = 0;
  hasEdns = false;
  ednsVersion = 0;
  udpSize = 0;
  dnssecOk = false;
  hasTsig = false;
  /** Where the data of the first COOKIE option starts, or else 0. */
  cookieAt = 0;
  /** The zone for the question, if a Prefetcher has already found it. */
  zone: Zone | undefined;
  #length = 0;
  #optionsStart = 0;
  #optionsEnd = 0;

  get opcode(): number {
    return (this.flags >> 11) & 0xf;
  }

  /** Undefined unless there is exactly one. It allocates. */
  get question(): Question | undefined {
    return this.hasQuestion
      ? { name: nameAt(this.bytes, HEADER_BYTES), type: this.type, class: this.class }
      : undefined;
  }

  get isTransfer(): boolean {
    return this.type === Type.AXFR || this.type === Type.IXFR;
  }

  read(bytes: Uint8Array, length: number): RequestKind {
    this.bytes = bytes;
    this.#length = length;
    this.zone = undefined;
    this.hasQuestion = this.hasEdns = this.dnssecOk = this.hasTsig = false;
    this.type = this.ednsVersion = this.cookieAt = this.#optionsEnd = 0;
    this.kind = this.#readHeader() ? this.#judge(this.#readSections()) : RequestKind.IGNORE;
    return this.kind;
  }

  /** The longest reply over UDP from a server that allows `most` (RFC 6891 §6.2.3, §6.2.5). */
  udpLimit(most: number): number {
    return this.hasEdns ? Math.min(Math.max(this.udpSize, MIN_UDP_SIZE), most) : MIN_UDP_SIZE;
  }

  /** Where the data of the first EDNS option with this code starts, or else 0. */
  findOption(code: number): number {
    return findOption(this.bytes, this.#optionsStart, this.#optionsEnd, code);
  }

  /** The data of every EDNS option with this code. It allocates. */
  optionValues(code: number): Uint8Array[] {
    const values: Uint8Array[] = [];
    for (let at = this.findOption(code); at !== 0; ) {
      const end = at + readU16(this.bytes, at - 2);
      values.push(this.bytes.subarray(at, end));
      at = findOption(this.bytes, end, this.#optionsEnd, code);
    }
    return values;
  }

  #readHeader(): boolean {
    if (this.#length < HEADER_BYTES) return false;
    this.id = readU16(this.bytes, 0);
    this.flags = readU16(this.bytes, 2);
    // Answering a response could set two servers talking for ever.
    return (this.flags & Flag.QR) === 0;
  }

  #judge(isWellFormed: boolean): RequestKind {
    // Another opcode may have another layout (RFC 8906 §3.1.4).
    if (this.opcode !== Opcode.QUERY) return RequestKind.SPECIAL;
    const asksForCookie = this.cookieAt !== 0 && this.#count(Section.QUESTION) === 0; // RFC 7873 §5.4
    if (!isWellFormed || !(this.hasQuestion || asksForCookie)) return RequestKind.MALFORMED; // RFC 9619 §4
    const allowedAuthorities = this.type === Type.IXFR ? 1 : 0; // RFC 1995 §3
    if (this.#count(Section.ANSWER) > 0 || this.#count(Section.AUTHORITY) > allowedAuthorities) {
      return RequestKind.MALFORMED;
    }
    return this.hasTsig || this.isTransfer ? RequestKind.SPECIAL : RequestKind.ORDINARY;
  }

  #readSections(): boolean {
    scanner.begin(this.bytes, this.#length);
    while (scanner.next()) {
      if (!(scanner.section === Section.QUESTION ? this.#readQuestion() : this.#readRecord())) return false;
    }
    if (scanner.isCutInRdata) this.#readRecord();
    return scanner.problem === undefined && scanner.end === this.#length;
  }

  #readQuestion(): boolean {
    if (scanner.start > HEADER_BYTES) return true;
    if (scanner.isCompressed) return false;
    if (this.#count(Section.QUESTION) === 1) {
      this.hasQuestion = true;
      this.questionEnd = scanner.end;
      this.type = scanner.type;
      this.class = scanner.class;
    }
    return true;
  }

  #readRecord(): boolean {
    if (this.hasTsig) return false; // RFC 8945 §5.2: nothing follows a TSIG record.
    const { type } = scanner;
    if (type === Type.OPT) return scanner.section === Section.ADDITIONAL && this.#readOpt();
    this.hasTsig = type === Type.TSIG;
    return true;
  }

  /** RFC 6891 §6.1. Even a faulty OPT record counts as EDNS, so that its FORMERR carries one too (§7). */
  #readOpt(): boolean {
    if (this.hasEdns) return false;
    const { start, fields, end } = scanner;
    const { bytes } = this;
    this.hasEdns = true;
    this.udpSize = readU16(bytes, fields + 2);
    this.ednsVersion = bytes[fields + 5];
    this.dnssecOk = (readU16(bytes, fields + 6) & EDNS_DNSSEC_OK) !== 0;
    if (bytes[start] !== 0 || end > this.#length) return false;
    if (this.ednsVersion !== 0) return true;
    let option = fields + RECORD_FIELDS_BYTES;
    while (option + 4 <= end) option += 4 + readU16(bytes, option + 2);
    if (option !== end) return false;
    this.#optionsStart = fields + RECORD_FIELDS_BYTES;
    this.#optionsEnd = end;
    this.cookieAt = this.findOption(COOKIE_OPTION);
    return true;
  }

  #count(section: Section): number {
    return readU16(this.bytes, section);
  }
}
