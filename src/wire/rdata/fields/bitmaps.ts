// Type codes, and the bitmaps that list types or ports.
import { readU16 } from "../../bytes.js";
import { WireError } from "../../errors.js";
import type { Field, RdataText, TypeNames } from "../descriptor.js";
import { decodeTypeBitmap, writeTypeBitmap } from "../values.js";
import { decimalValue, invalid, MAX_U16 } from "../words.js";
import { skipBytes, skipCounted } from "./basic.js";

/** BIND reads a bare number as a type, except in the bitmaps of RFC 4034. */
function nextType(text: RdataText, names: TypeNames, mayBeNumber: boolean): number {
  const word = text.next("record type");
  const type = names.parse(word, text.codePoints) ?? (mayBeNumber ? decimalValue(word) : Number.NaN);
  if (type <= MAX_U16) return type;
  throw invalid(word, "record type", "write a mnemonic such as AAAA, or TYPE and a number");
}

function remainingTypes(text: RdataText, names: TypeNames, mayBeNumber: boolean): number[] {
  const types: number[] = [];
  while (!text.done) types.push(nextType(text, names, mayBeNumber));
  return types;
}

export function typeCode(names: TypeNames): Field {
  return {
    parse: (text, out) => out.u16(nextType(text, names, true)),
    skip: (_bytes, at, end) => skipBytes(at, 2, end),
    format: (bytes, style) => names.format(readU16(bytes, 0), style),
  };
}

/** RFC 4034 §4.1.2. */
export function typeBitmap(names: TypeNames): Field {
  return {
    parse: (text, out) => writeTypeBitmap(out, remainingTypes(text, names, false)),
    skip(bytes, start, end) {
      for (let at = start, lastWindow = -1; at < end; ) {
        const [window, length] = [bytes[at], bytes[at + 1]];
        at = skipCounted(bytes, at + 1, end);
        if (window <= lastWindow || length === 0 || length > 32 || bytes[at - 1] === 0) {
          throw new WireError("the type bitmap is malformed");
        }
        lastWindow = window;
      }
      return end;
    },
    format: (bytes, style) =>
      decodeTypeBitmap(bytes)
        .map((type) => names.format(type, style))
        .join(" "),
  };
}

/** A bitmap in which bit N, counted from the left, stands for the number N. It ends with its last set bit. */
export function encodeBitmap(numbers: readonly number[]): Uint8Array {
  const bitmap = new Uint8Array(numbers.reduce((length, number) => Math.max(length, (number >> 3) + 1), 0));
  for (const number of numbers) bitmap[number >> 3] |= 0x80 >> (number & 7);
  return bitmap;
}

export function decodeBitmap(bitmap: Uint8Array): number[] {
  return Array.from({ length: bitmap.length * 8 }, (_, bit) => bit).filter(
    (bit) => bitmap[bit >> 3] & (0x80 >> (bit & 7)),
  );
}

export function skipBitmap(bytes: Uint8Array, at: number, end: number, maxBytes: number): number {
  if (end - at > maxBytes || (end > at && bytes[end - 1] === 0)) throw new WireError("the bitmap is malformed");
  return end;
}

/** RFC 2535 §5.2. A set first bit announces a format that was never defined. */
export function nxtBitmap(names: TypeNames): Field {
  return {
    parse(text, out) {
      const types = remainingTypes(text, names, true);
      const stray = types.find((type) => type < 1 || type > 127);
      if (stray !== undefined) throw invalid(names.format(stray, text), "type for NXT", "list only types 1 to 127");
      out.bytes(encodeBitmap(types));
    },
    skip(bytes, at, end) {
      if (at < end && bytes[at] & 0x80) throw new WireError("the NXT bitmap has an undefined format");
      return skipBitmap(bytes, at, end, 16);
    },
    format: (bytes, style) =>
      decodeBitmap(bytes)
        .map((type) => names.format(type, style))
        .join(" "),
  };
}
