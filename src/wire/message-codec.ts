import { ByteWriter, readU16, readU32, toByteString } from "./bytes.js";
import { Class, Opcode, Type } from "./codes.js";
import { WireError } from "./errors.js";
import {
  EDNS_DNSSEC_OK,
  type Edns,
  type EdnsOption,
  HEADER_BYTES,
  MAX_MESSAGE_BYTES,
  type Message,
  type MessageRecord,
  type Question,
} from "./message.js";
import { MessageWriter, Section } from "./message-writer.js";
import { MAX_LABEL_BYTES, MAX_NAME_BYTES, type Name, ROOT } from "./name.js";
import { validateRdata } from "./rdata/codec.js";
import { recordType } from "./rdata/registry.js";

const FLAG_BITS = 0x87f0;
/** The longest name has 127 labels, and each may stand behind a pointer. */
const MAX_STEPS_IN_NAME = 255;

export interface DecodeOptions {
  /** Drop a record with invalid RDATA, and ignore bytes after the last one, as RFC 6762 §6.1 asks of mDNS. */
  readonly lenient?: boolean;
}

/** Throws a WireError for anything that is not a valid message. The result shares no memory with `bytes`. */
export function decodeMessage(bytes: Uint8Array, { lenient = false }: DecodeOptions = {}): Message {
  if (bytes.length < HEADER_BYTES) throw new WireError("the message is shorter than a header");
  const word = readU16(bytes, 2);
  const opcode = (word >> 11) & 0xf;
  const reader = new EntryReader(bytes, lenient, opcode === Opcode.UPDATE);
  const questions = reader.questions();
  const answers = reader.records(Section.ANSWER);
  const authorities = reader.records(Section.AUTHORITY);
  const extras = reader.records(Section.ADDITIONAL);
  const opts = extras.filter(isOpt);
  if (!lenient) {
    if (reader.at < bytes.length) throw new WireError("bytes follow the last record");
    // RFC 6891 §6.1.1
    if (opts.length > 1 || opts.some(({ name }) => name !== ROOT) || answers.some(isOpt) || authorities.some(isOpt)) {
      throw new WireError("an OPT record is repeated or misplaced");
    }
  }
  const opt = opts.at(0);
  return {
    id: readU16(bytes, 0),
    opcode,
    rcode: (opt ? (opt.ttl >>> 24) << 4 : 0) | (word & 0xf),
    flags: word & FLAG_BITS,
    questions,
    answers,
    authorities,
    additionals: extras.filter((record) => !isOpt(record)),
    ...(opt && { edns: decodeEdns(opt) }),
  };
}

const scratch = new Uint8Array(MAX_MESSAGE_BYTES);

/** Throws a WireError when the message would pass 65,535 bytes. */
export function encodeMessage(message: Partial<Message>): Uint8Array {
  const { id = 0, opcode = Opcode.QUERY, rcode = 0, flags = 0, edns } = message;
  const { questions = [], answers = [], authorities = [], additionals = [] } = message;
  const writer = new MessageWriter(scratch);
  writer.setHeader(id, flags | (opcode << 11) | (rcode & 0xf));
  const fits =
    questions.every((question) => writer.addQuestion(question)) &&
    answers.every((record) => writer.addRecord(Section.ANSWER, record)) &&
    authorities.every((record) => writer.addRecord(Section.AUTHORITY, record)) &&
    additionals.every((record) => writer.addRecord(Section.ADDITIONAL, record)) &&
    (!edns || writer.addRecord(Section.ADDITIONAL, encodeEdns(edns, rcode)));
  if (!fits) throw new WireError(`the message is longer than ${MAX_MESSAGE_BYTES} bytes`);
  return Buffer.from(writer.view());
}

function isOpt({ type }: MessageRecord): boolean {
  return type === Type.OPT;
}

function encodeEdns({ version, udpSize, dnssecOk, options }: Edns, rcode: number): MessageRecord {
  const rdata = new ByteWriter();
  for (const { code, data } of options) rdata.u16(code).u16(data.length).bytes(data);
  const ttl = (((rcode >> 4) << 24) | (version << 16) | (dnssecOk ? EDNS_DNSSEC_OK : 0)) >>> 0;
  return { name: ROOT, type: Type.OPT, class: udpSize, ttl, rdata: rdata.view() };
}

function decodeEdns({ class: udpSize, ttl, rdata }: MessageRecord): Edns {
  const options: EdnsOption[] = [];
  for (let at = 0; at < rdata.length; ) {
    const end = at + 4 + readU16(rdata, at + 2);
    if (end > rdata.length) throw new WireError("an EDNS option is cut short");
    options.push({ code: readU16(rdata, at), data: rdata.subarray(at + 4, end) });
    at = end;
  }
  return { version: (ttl >>> 16) & 0xff, udpSize, dnssecOk: (ttl & EDNS_DNSSEC_OK) !== 0, options };
}

interface NameInMessage {
  readonly name: Name;
  /** The offset after it, or after its first pointer. */
  readonly end: number;
}

/** Reads the entries after the header, in order. */
class EntryReader {
  at = HEADER_BYTES;
  readonly #bytes: Uint8Array;
  /** Each name read so far, by its offset. Thousands of pointers to one long name then cost no more than the name. */
  readonly #suffixes = new Map<number, NameInMessage>();
  readonly #lenient: boolean;
  readonly #isUpdate: boolean;

  constructor(bytes: Uint8Array, lenient: boolean, isUpdate: boolean) {
    this.#bytes = bytes;
    this.#lenient = lenient;
    this.#isUpdate = isUpdate;
  }

  questions(): Question[] {
    const questions: Question[] = [];
    for (let left = readU16(this.#bytes, Section.QUESTION); left > 0; left--) questions.push(this.#question());
    return questions;
  }

  records(section: Section): MessageRecord[] {
    const records: MessageRecord[] = [];
    for (let left = readU16(this.#bytes, section); left > 0; left--) {
      const head = this.#question();
      const ttl = readU32(this.#bytes, this.#take(4));
      const start = this.#take(readU16(this.#bytes, this.#take(2)));
      const end = this.at;
      try {
        records.push({ ...head, ttl, rdata: this.#rdata(head, start, end) });
      } catch (thrown) {
        if (!(this.#lenient && thrown instanceof WireError)) throw thrown;
      }
      this.at = end;
    }
    return records;
  }

  #question(): Question {
    const name = this.#name();
    const at = this.#take(4);
    return { name, type: readU16(this.#bytes, at), class: readU16(this.#bytes, at + 2) };
  }

  #rdata({ type, class: klass }: Question, start: number, end: number): Uint8Array {
    // RFC 2136 §2.4, §2.5: these stand for a whole RRset.
    if (start === end && this.#isUpdate && (klass === Class.ANY || klass === Class.NONE)) return new Uint8Array();
    const out = new ByteWriter(end - start);
    const fields = recordType(type)?.fields ?? [];
    this.at = start;
    // Any name may arrive compressed: mDNS does it in SRV and NSEC (RFC 6762 §18.14).
    for (const field of fields.slice(0, fields.findLastIndex(({ isName }) => isName) + 1)) {
      if (field.isName) out.byteString(this.#name());
      else {
        const next = field.skip(this.#bytes, this.at, end);
        out.range(this.#bytes, this.at, next);
        this.at = next;
      }
      if (this.at > end) throw new WireError("a name runs past the end of its record");
    }
    const rdata = out.range(this.#bytes, this.at, end).view();
    validateRdata(type, rdata);
    return rdata;
  }

  #name(): Name {
    const { name, end } = this.#nameAt(this.at, 0);
    this.at = end;
    return name;
  }

  /** `depth` counts the labels and pointers that led here. */
  #nameAt(at: number, depth: number): NameInMessage {
    const known = this.#suffixes.get(at);
    if (known) return known;
    const bytes = this.#bytes;
    const length = bytes[at];
    const next = at + (length >= 0xc0 ? 2 : 1 + length);
    if (!(next <= bytes.length)) throw new WireError("a name is cut short");
    if (length === 0) return { name: ROOT, end: next };
    if (depth === MAX_STEPS_IN_NAME) throw new WireError("a name has too many labels and pointers");
    let suffix: NameInMessage;
    if (length <= MAX_LABEL_BYTES) {
      const rest = this.#nameAt(next, depth + 1);
      suffix = { name: (toByteString(bytes, at, next) + rest.name) as Name, end: rest.end };
      if (suffix.name.length > MAX_NAME_BYTES) throw new WireError(`a name is longer than ${MAX_NAME_BYTES} bytes`);
    } else suffix = { name: this.#nameAt(this.#pointerTarget(at), depth + 1).name, end: next };
    this.#suffixes.set(at, suffix);
    return suffix;
  }

  #pointerTarget(at: number): number {
    if (this.#bytes[at] < 0xc0) throw new WireError("a label has a reserved type");
    const target = readU16(this.#bytes, at) & 0x3fff;
    // RFC 9267 §2: a pointer leads back to an earlier name.
    if (target < HEADER_BYTES || target >= at)
      throw new WireError("a compression pointer does not lead to an earlier name");
    return target;
  }

  /** Steps over `count` bytes and returns where they start. */
  #take(count: number): number {
    const start = this.at;
    this.at += count;
    if (this.at > this.#bytes.length) throw new WireError("the message is cut short");
    return start;
  }
}
