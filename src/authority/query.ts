import { readU16 } from "../wire/bytes.js";
import { Flag, Opcode, Type } from "../wire/codes.js";
import { EDNS_DNSSEC_OK, HEADER_BYTES } from "../wire/message.js";
import { RECORD_FIELDS_BYTES, Section } from "../wire/message-writer.js";
import { MAX_LABEL_BYTES, MAX_NAME_BYTES } from "../wire/name.js";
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

const INVALID = -1;

/** Reads a request in place, without allocating. One instance serves for any number of requests, one at a time. */
export class Query {
  /** The question's name starts at HEADER_BYTES. */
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

  /** Where the data of the first EDNS option with this code starts, or else 0. */
  findOption(code: number): number {
    const { bytes } = this;
    for (let at = this.#optionsStart; at < this.#optionsEnd; at += 4 + readU16(bytes, at + 2)) {
      if (readU16(bytes, at) === code) return at + 4;
    }
    return 0;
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
    let at = this.#readQuestions();
    const additionals = this.#count(Section.ADDITIONAL);
    const records = this.#count(Section.ANSWER) + this.#count(Section.AUTHORITY) + additionals;
    for (let left = records; left > 0 && at !== INVALID; left--) at = this.#readRecord(at, left <= additionals);
    return at === this.#length;
  }

  #readQuestions(): number {
    const count = this.#count(Section.QUESTION);
    let at = HEADER_BYTES;
    for (let index = 0; index < count; index++) {
      const fields = this.#skipName(at, index > 0);
      at = fields + 4;
      if (fields === INVALID || at > this.#length) return INVALID;
    }
    if (count === 1) {
      this.hasQuestion = true;
      this.questionEnd = at;
      this.type = readU16(this.bytes, at - 4);
      this.class = readU16(this.bytes, at - 2);
    }
    return at;
  }

  #readRecord(start: number, isAdditional: boolean): number {
    const fields = this.#skipName(start, true);
    // RFC 8945 §5.2: nothing follows a TSIG record.
    if (fields === INVALID || fields + RECORD_FIELDS_BYTES > this.#length || this.hasTsig) return INVALID;
    const type = readU16(this.bytes, fields);
    const end = fields + RECORD_FIELDS_BYTES + readU16(this.bytes, fields + 8);
    if (type === Type.OPT) return isAdditional && this.#readOpt(start, fields, end) ? end : INVALID;
    this.hasTsig = type === Type.TSIG;
    return end <= this.#length ? end : INVALID;
  }

  /** RFC 6891 §6.1. Even a faulty OPT record counts as EDNS, so that its FORMERR carries one too (§7). */
  #readOpt(start: number, fields: number, end: number): boolean {
    if (this.hasEdns) return false;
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

  #skipName(start: number, mayBeCompressed: boolean): number {
    const { bytes } = this;
    const limit = Math.min(this.#length, start + MAX_NAME_BYTES);
    for (let at = start; at < limit; at += 1 + bytes[at]) {
      if (bytes[at] === 0) return at + 1;
      if (bytes[at] > MAX_LABEL_BYTES) return mayBeCompressed && bytes[at] >= 0xc0 ? at + 2 : INVALID;
    }
    return INVALID;
  }

  #count(section: Section): number {
    return readU16(this.bytes, section);
  }
}
