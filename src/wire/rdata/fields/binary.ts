// Opaque bytes, in the text encodings that record types use for them.
import { asBuffer, type ByteString, toByteString } from "../../bytes.js";
import { TextError } from "../../errors.js";
import { cite } from "../../escapes.js";
import type { Field, RdataText } from "../descriptor.js";
import { invalid, parseBase64, parseHex } from "../words.js";
import { skipBytes, skipCounted, writeCounted } from "./basic.js";

export function formatHex(bytes: Uint8Array): string {
  return asBuffer(bytes).toString("hex").toUpperCase();
}

export function formatBase64(bytes: Uint8Array): string {
  return asBuffer(bytes).toString("base64");
}

/** All remaining words as one: hexadecimal and Base64 may be broken anywhere. */
export function joinRest(text: RdataText, what: string): ByteString {
  let joined = text.next(what);
  while (!text.done) joined += text.next(what);
  return joined;
}

function rest(what: string, parse: typeof parseHex, format: typeof formatHex): Field {
  return {
    parse: (text, out) => out.bytes(parse(joinRest(text, what), what)),
    skip: (_bytes, at, end) => Math.max(skipBytes(at, 1, end), end),
    format,
  };
}

/** One or more bytes, to the end of the RDATA. */
export const hex = (what: string): Field => rest(what, parseHex, formatHex);
export const base64 = (what: string): Field => rest(what, parseBase64, formatBase64);

/** `field`, or a dash for no bytes. */
export function orDash(field: Field): Field {
  return {
    parse: (text, out) => (text.peek() === "-" ? text.next("dash") : field.parse(text, out)),
    skip: (bytes, at, end) => (at === end ? end : field.skip(bytes, at, end)),
    format: (bytes, style) => (bytes.length === 0 ? "-" : field.format(bytes, style)),
  };
}

/** For types that have no text form of their own. */
export const opaque: Field = {
  parse() {
    throw new TextError("this type has no text form", "write its data as \\# LENGTH HEX (RFC 3597)");
  },
  skip: (_bytes, _at, end) => end,
  format: () => undefined,
};

/** RFC 5155 §3.3. */
export const salt: Field = {
  parse(text, out) {
    const word = text.next("salt");
    writeCounted(out, word === "-" ? "" : toByteString(parseHex(word, "salt")), "salt");
  },
  skip: skipCounted,
  format: (bytes) => formatHex(bytes.subarray(1)) || "-",
};

/** Groups of hexadecimal digits, as in EUI48 (RFC 7043 §3.2) and NID (RFC 6742 §2.1.2). */
export function hexGroups(what: string, count: number, groupBytes: number, separator: string): Field {
  const digits = 2 * groupBytes;
  const group = `[0-9a-f]{1,${digits}}`;
  const pattern = new RegExp(`^(?:${group}${separator}){${count - 1}}${group}`, "i");
  const format = (bytes: Uint8Array): string =>
    Array.from({ length: count }, (_, index) =>
      asBuffer(bytes).toString("hex", index * groupBytes, (index + 1) * groupBytes),
    ).join(separator);
  const remedy = `write it as in ${format(new Uint8Array(count * groupBytes))}`;
  return {
    parse(text, out) {
      const word = text.next(what);
      const [groups] = pattern.exec(word) ?? [];
      if (!groups) throw invalid(word, what, remedy);
      // BIND loads an EUI with more text after it, so such zones exist.
      if (groups !== word) {
        if (groupBytes > 1) throw invalid(word, what, remedy);
        text.warn(`${cite(word.slice(groups.length))} after the ${what} is ignored`, remedy);
      }
      for (const part of groups.split(separator)) out.bytes(Buffer.from(part.padStart(digits, "0"), "hex"));
    },
    skip: (_bytes, at, end) => skipBytes(at, count * groupBytes, end),
    format,
  };
}
