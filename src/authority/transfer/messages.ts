// Packs a transfer's records into messages.
import { ByteWriter, readU16, writeU16 } from "../../wire/bytes.js";
import { Class } from "../../wire/codes.js";
import { WireError } from "../../wire/errors.js";
import { HEADER_BYTES } from "../../wire/message.js";
import { MAX_POINTER_OFFSET, POINTER } from "../../wire/message-suffixes.js";
import { Section } from "../../wire/message-writer.js";
import { formatName, type Name, nameAt, parentName, ROOT } from "../../wire/name.js";
import type { ResourceRecord } from "../../wire/record.js";

/** Compression reaches no further. */
const USUAL_BYTES = MAX_POINTER_OFFSET + 1;

/**
 * Copies of `empty`, a reply with one question and no answers, that hold the records between them. Each is at most
 * `limit` bytes long, and all but the last hold as much as is worth while. Throws a WireError if a record cannot fit.
 */
export function* transferMessages(
  empty: Uint8Array,
  records: Iterable<ResourceRecord>,
  limit: number,
): Generator<Uint8Array> {
  let message = new TransferMessage(empty);
  for (const record of records) {
    if (message.add(record, Math.min(limit, USUAL_BYTES))) continue;
    // A client tells the kind of transfer from the first two records, and some need both in the first message.
    if (message.count < 2 && message.add(record, limit)) continue;
    if (message.count > 0) yield message.finish();
    message = new TransferMessage(empty);
    if (!message.add(record, limit)) {
      throw new WireError(`a record of ${formatName(record.name)} is too long for a message`, "shorten it");
    }
  }
  yield message.finish();
}

/** As `transferMessages`, for a transport with one reply to a query. Undefined when that is not enough. */
export function singleMessage(
  empty: Uint8Array,
  records: Iterable<ResourceRecord>,
  limit: number,
): Uint8Array | undefined {
  const message = new TransferMessage(empty);
  for (const record of records) if (!message.add(record, limit)) return undefined;
  return message.finish();
}

/** Unlike MessageWriter, it compresses only names that agree in letter case (RFC 5936 §3.4), and only owners. */
class TransferMessage {
  readonly #out = new ByteWriter(2048);
  /** The additional section. */
  readonly #tail: Uint8Array;
  readonly #offsets = new Map<Name, number>();

  constructor(empty: Uint8Array) {
    const questionEnd = HEADER_BYTES + nameAt(empty, HEADER_BYTES).length + 4;
    this.#out.range(empty, 0, questionEnd);
    this.#tail = empty.subarray(questionEnd);
  }

  get count(): number {
    return readU16(this.#out.buffer, Section.ANSWER);
  }

  add({ name, type, ttl, rdata }: ResourceRecord, limit: number): boolean {
    const out = this.#out;
    const start = out.length;
    this.#writeOwner(name);
    out.u16(type).u16(Class.IN).u32(ttl).u16(rdata.length).bytes(rdata);
    if (out.length + this.#tail.length > limit) {
      out.length = start;
      this.#offsets.clear();
      return false;
    }
    writeU16(out.buffer, Section.ANSWER, this.count + 1);
    return true;
  }

  finish(): Uint8Array {
    return this.#out.bytes(this.#tail).view();
  }

  #writeOwner(name: Name): void {
    const out = this.#out;
    for (let suffix = name; suffix !== ROOT; suffix = parentName(suffix)) {
      const earlier = this.#offsets.get(suffix);
      if (earlier !== undefined) {
        out.u16(POINTER | earlier);
        return;
      }
      if (out.length <= MAX_POINTER_OFFSET) this.#offsets.set(suffix, out.length);
      out.byteString(suffix.slice(0, 1 + suffix.charCodeAt(0)));
    }
    out.u8(0);
  }
}
