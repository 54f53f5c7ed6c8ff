// The TSIG record (RFC 8945 §4), and its place at the end of a message.
import { ByteWriter, readU16, readU32, writeU16 } from "./bytes.js";
import { Class, Type } from "./codes.js";
import { WireError } from "./errors.js";
import { HEADER_BYTES } from "./message.js";
import { POINTER } from "./message-suffixes.js";
import { RECORD_FIELDS_BYTES, Section } from "./message-writer.js";
import { MAX_LABEL_BYTES, MAX_NAME_BYTES, type Name, nameAt } from "./name.js";

export const TsigError = { NONE: 0, BADSIG: 16, BADKEY: 17, BADTIME: 18, BADTRUNC: 22 } as const;

export interface Tsig {
  readonly keyName: Name;
  readonly algorithm: Name;
  /** Seconds since 1970. */
  readonly timeSigned: number;
  readonly fudge: number;
  readonly mac: Uint8Array;
  readonly originalId: number;
  readonly error: number;
  readonly otherData: Uint8Array;
}

export interface SignedMessage {
  /** Without the TSIG record. */
  readonly message: Uint8Array;
  readonly tsig: Tsig;
}

export function tsigErrorName(error: number): string {
  return Object.entries(TsigError).find(([, code]) => code === error)?.[0] ?? `TSIG error ${error}`;
}

/** The 48 bits of a time. */
export function encodeTime(seconds: number): Uint8Array {
  const bytes = Buffer.alloc(6);
  bytes.writeUIntBE(seconds, 0, 6);
  return bytes;
}

export function appendTsig(message: Uint8Array, tsig: Tsig): Uint8Array {
  const { keyName, algorithm, timeSigned, fudge, mac, originalId, error, otherData } = tsig;
  const rdata = new ByteWriter().byteString(algorithm).bytes(encodeTime(timeSigned)).u16(fudge);
  rdata.u16(mac.length).bytes(mac).u16(originalId).u16(error).u16(otherData.length).bytes(otherData);
  const out = new ByteWriter(message.length + keyName.length + RECORD_FIELDS_BYTES + rdata.length).bytes(message);
  out.byteString(keyName).u16(Type.TSIG).u16(Class.ANY).u32(0).u16(rdata.length).bytes(rdata.view());
  writeU16(out.buffer, Section.ADDITIONAL, readU16(message, Section.ADDITIONAL) + 1);
  return out.view();
}

/**
 * Undefined when the message is not signed. Throws a WireError when its layout or its TSIG record is malformed (§5.2).
 * The other records are only stepped over, so a stranger's message costs no more than its length.
 */
export function splitTsig(bytes: Uint8Array): SignedMessage | undefined {
  const start = findTsig(bytes);
  if (start === undefined) return undefined;
  const fields = afterName(bytes, start);
  const additionals = readU16(bytes, Section.ADDITIONAL);
  if (additionals === 0 || readU16(bytes, fields + 2) !== Class.ANY || readU32(bytes, fields + 4) !== 0) {
    throw new WireError("the TSIG record has the wrong section, class or TTL");
  }
  const message = Buffer.from(bytes.subarray(0, start));
  writeU16(message, Section.ADDITIONAL, additionals - 1);
  return {
    message,
    tsig: decodeTsig(keyNameAt(bytes, start), Buffer.from(bytes.subarray(fields + RECORD_FIELDS_BYTES))),
  };
}

/** Where the TSIG record starts. */
function findTsig(bytes: Uint8Array): number | undefined {
  const within = (offset: number): number => {
    if (offset > bytes.length) throw new WireError("the message is cut short");
    return offset;
  };
  let at = within(HEADER_BYTES);
  for (let left = readU16(bytes, Section.QUESTION); left > 0; left--) at = within(afterName(bytes, at) + 4);
  const counts = [Section.ANSWER, Section.AUTHORITY, Section.ADDITIONAL].map((section) => readU16(bytes, section));
  for (let left = counts[0] + counts[1] + counts[2]; left > 0; left--) {
    const fields = afterName(bytes, at);
    const end = within(fields + RECORD_FIELDS_BYTES + readU16(bytes, fields + 8));
    if (readU16(bytes, fields) === Type.TSIG) {
      if (left > 1 || end !== bytes.length) throw new WireError("something follows the TSIG record");
      return at;
    }
    at = end;
  }
  return undefined;
}

/** It may be compressed. Each pointer must lead further back than the last, so there is no loop. */
function keyNameAt(bytes: Uint8Array, start: number): Name {
  const name = new ByteWriter();
  for (let at = start; ; ) {
    const last = afterLabels(bytes, at);
    name.range(bytes, at, last);
    if (bytes[last] === 0) return nameAt(name.u8(0).view());
    const target = readU16(bytes, last) - POINTER;
    if (target < HEADER_BYTES || target >= at || name.length > MAX_NAME_BYTES) {
      throw new WireError("the TSIG key's name is malformed");
    }
    at = target;
  }
}

/** Where the name that begins at `start` has its root label or its pointer. */
function afterLabels(bytes: Uint8Array, start: number): number {
  let at = start;
  while (bytes[at] > 0 && bytes[at] <= MAX_LABEL_BYTES) at += 1 + bytes[at];
  return at;
}

/** Steps over a name that may be compressed, without checking it. */
export function afterName(bytes: Uint8Array, start: number): number {
  const last = afterLabels(bytes, start);
  return last + (bytes[last] === 0 ? 1 : 2);
}

function decodeTsig(keyName: Name, rdata: Uint8Array): Tsig {
  const algorithm = nameAt(rdata);
  const timeAt = algorithm.length;
  const macAt = timeAt + 10;
  const idAt = macAt + readU16(rdata, macAt - 2);
  const otherAt = idAt + 6;
  if (otherAt + readU16(rdata, otherAt - 2) !== rdata.length) throw new WireError("the TSIG record is malformed");
  return {
    keyName,
    algorithm,
    timeSigned: readU16(rdata, timeAt) * 2 ** 32 + readU32(rdata, timeAt + 2),
    fudge: readU16(rdata, timeAt + 6),
    mac: rdata.subarray(macAt, idAt),
    originalId: readU16(rdata, idAt),
    error: readU16(rdata, idAt + 2),
    otherData: rdata.subarray(otherAt),
  };
}
