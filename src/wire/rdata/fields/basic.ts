// Numbers, names, addresses and strings: the fields of most record types.
import { formatAddress, parseIpv4, parseIpv6 } from "../../address.js";
import { type ByteString, type ByteWriter, toByteString } from "../../bytes.js";
import { TextError, WireError } from "../../errors.js";
import { cite, quoteText } from "../../escapes.js";
import { formatName, nameAt, skipName } from "../../name.js";
import type { Field, TextStyle } from "../descriptor.js";
import { writeNameWord } from "../name-word.js";
import { MAX_STRING_BYTES } from "../values.js";
import { invalid, type Mnemonics, parseCode, parseDuration, parseInteger, parseString } from "../words.js";

/** The offset after `size` bytes, which must be there. */
export function skipBytes(at: number, size: number, end: number): number {
  if (at + size > end) throw new WireError("the record's data is cut short");
  return at + size;
}

/** The offset after a length byte and the bytes that it counts. */
export function skipCounted(bytes: Uint8Array, at: number, end: number): number {
  return skipBytes(skipBytes(at, 1, end), bytes[at], end);
}

export function writeCounted(out: ByteWriter, value: ByteString, what: string): void {
  if (value.length > MAX_STRING_BYTES) {
    const remedy = what === "text" ? `split it into quoted strings of at most ${MAX_STRING_BYTES} bytes` : "shorten it";
    throw new TextError(
      `the ${what} ${cite(value)} has ${value.length} bytes, over the limit of ${MAX_STRING_BYTES}`,
      remedy,
    );
  }
  out.u8(value.length).byteString(value);
}

/** An unsigned number of `size` bytes, written in decimal. `read` decides which words stand for it. */
export function integer(
  what: string,
  size: 1 | 2 | 4,
  read: (word: ByteString, what: string, max: number) => number,
): Field {
  const max = 2 ** (8 * size) - 1;
  return {
    parse(text, out) {
      const value = read(text.next(what), what, max);
      if (size === 1) out.u8(value);
      else if (size === 2) out.u16(value);
      else out.u32(value);
    },
    skip: (_bytes, at, end) => skipBytes(at, size, end),
    format: (bytes) => String(bytes.reduce((value, byte) => value * 256 + byte, 0)),
  };
}

export const u8 = (what: string): Field => integer(what, 1, parseInteger);
export const u16 = (what: string): Field => integer(what, 2, parseInteger);
export const u32 = (what: string): Field => integer(what, 4, parseInteger);
export const duration = (what: string): Field => integer(what, 4, parseDuration);

/** A number that may also be given by name. */
export function coded(what: string, size: 1 | 2, mnemonics: Mnemonics): Field {
  return integer(what, size, (word, _what, max) => parseCode(word, what, max, mnemonics));
}

export function name(what: string): Field {
  return {
    isName: true,
    parse: (text, out) => writeNameWord(out, text.nextName(what), text.origin),
    skip: skipName,
    format: (bytes) => formatName(nameAt(bytes)),
  };
}

export function parseAddressWord(word: ByteString, size: 4 | 16): Uint8Array {
  const bytes = size === 4 ? parseIpv4(word) : parseIpv6(word);
  if (bytes) return bytes;
  if (size === 4)
    throw invalid(word, "IPv4 address", "write four numbers from 0 to 255 without leading zeros, as in 192.0.2.1");
  throw invalid(word, "IPv6 address", "write it as in 2001:db8::1");
}

function address(what: string, size: 4 | 16): Field {
  return {
    parse: (text, out) => out.bytes(parseAddressWord(text.next(what), size)),
    skip: (_bytes, at, end) => skipBytes(at, size, end),
    format: formatAddress,
  };
}

export const ipv4 = address("IPv4 address", 4);
export const ipv6 = address("IPv6 address", 16);

/** A character-string (RFC 1035 §3.3). */
export function string(what: string): Field {
  return {
    parse: (text, out) => writeCounted(out, parseString(text.next(what)), what),
    skip: skipCounted,
    format: (bytes) => quoteText(toByteString(bytes, 1)),
  };
}

/** One string that fills the rest of the RDATA, with no length byte. */
export function longString(what: string): Field {
  return {
    parse: (text, out) => out.byteString(parseString(text.next(what))),
    skip: (_bytes, _at, end) => end,
    format: (bytes) => quoteText(toByteString(bytes)),
  };
}

/** `field`, from `min` to `max` times, up to the end of the RDATA. */
export function repeated(field: Field, min: number, max: number = Number.POSITIVE_INFINITY): Field {
  return {
    isNameList: field.isName,
    parse(text, out) {
      for (let count = 0; count < min || (count < max && !text.done); count++) field.parse(text, out);
    },
    skip(bytes, at, end) {
      let next = at;
      for (let count = 0; count < min || (count < max && next < end); count++) next = field.skip(bytes, next, end);
      return next;
    },
    format(bytes, style) {
      const words: (string | undefined)[] = [];
      for (let at = 0, next = 0; at < bytes.length; at = next) {
        next = field.skip(bytes, at, bytes.length);
        words.push(field.format(bytes.subarray(at, next), style));
      }
      return joinWords(words);
    },
  };
}

export const optional = (field: Field): Field => repeated(field, 0, 1);

export function skipFields(fields: readonly Field[], bytes: Uint8Array, at: number, end: number): number {
  let next = at;
  for (const field of fields) next = field.skip(bytes, next, end);
  return next;
}

export function formatFields(fields: readonly Field[], bytes: Uint8Array, style: TextStyle): string | undefined {
  let text = "";
  let at = 0;
  for (const field of fields) {
    const start = at;
    at = field.skip(bytes, start, bytes.length);
    const word = field.format(at - start === bytes.length ? bytes : bytes.subarray(start, at), style);
    if (word === undefined) return undefined;
    if (word !== "") text = text === "" ? word : `${text} ${word}`;
  }
  return text;
}

/** Undefined when any part has no text. */
export function joinWords(words: readonly (string | undefined)[]): string | undefined {
  return words.includes(undefined) ? undefined : words.filter((word) => word !== "").join(" ");
}
