// Finds the OPT record of an encoded message (RFC 6891 §6.1) without decoding the rest.
import { readU16 } from "./bytes.js";
import { Type } from "./codes.js";
import { HEADER_BYTES } from "./message.js";
import { RECORD_FIELDS_BYTES, Section } from "./message-writer.js";
import { afterName } from "./tsig.js";

export const OPTION_HEADER_BYTES = 4;

/** Offsets in the message. */
export interface OptRecord {
  readonly optionsStart: number;
  readonly end: number;
  /** The upper eight bits of the response code. */
  readonly extendedRcode: number;
}

/** Nothing when the message has none, or is too broken to tell. */
export function findOpt(message: Uint8Array): OptRecord | undefined {
  if (message.length < HEADER_BYTES || readU16(message, Section.ADDITIONAL) === 0) return undefined;
  const count = (section: Section): number => readU16(message, section);
  let at = HEADER_BYTES;
  for (let left = count(Section.QUESTION); left > 0 && at < message.length; left--) at = afterName(message, at) + 4;
  for (let left = count(Section.ANSWER) + count(Section.AUTHORITY) + count(Section.ADDITIONAL); left > 0; left--) {
    const fields = afterName(message, at);
    const rdata = fields + RECORD_FIELDS_BYTES;
    at = rdata + readU16(message, rdata - 2);
    if (at > message.length) return undefined;
    if (readU16(message, fields) === Type.OPT)
      return { optionsStart: rdata, end: at, extendedRcode: message[fields + 4] };
  }
  return undefined;
}

export function hasOption(message: Uint8Array, code: number, opt = findOpt(message)): boolean {
  if (!opt) return false;
  for (let at = opt.optionsStart; at + OPTION_HEADER_BYTES <= opt.end; ) {
    if (readU16(message, at) === code) return true;
    at += OPTION_HEADER_BYTES + readU16(message, at + 2);
  }
  return false;
}
