// Readers for the kinds of word that many record types share.
import type { ByteString } from "../bytes.js";
import { TextError } from "../errors.js";
import { cite, unescapeText, unquote } from "../escapes.js";

export const MAX_U8 = 0xff;
export const MAX_U16 = 0xffff;
export const MAX_U32 = 0xffffffff;

export function invalid(word: ByteString, what: string, remedy: string): TextError {
  return new TextError(`${cite(word)} is not a valid ${what}`, remedy);
}

/** The value of a run of decimal digits, and NaN for anything else. */
export function decimalValue(word: ByteString, start = 0): number {
  let value = word.length > start ? 0 : Number.NaN;
  for (let at = start; at < word.length; at++) {
    const digit = word.charCodeAt(at) - 0x30;
    if (digit < 0 || digit > 9) return Number.NaN;
    value = value * 10 + digit;
  }
  return value;
}

export function parseInteger(word: ByteString, what: string, max: number): number {
  const value = decimalValue(word);
  if (value <= max) return value;
  throw invalid(word, what, `write a whole number from 0 to ${max}`);
}

/** Upper-case names for numbers. */
export type Mnemonics = Readonly<Record<string, number>>;

export function mnemonicValue(word: ByteString, mnemonics: Mnemonics): number | undefined {
  const key = word.toUpperCase();
  return Object.hasOwn(mnemonics, key) ? mnemonics[key] : undefined;
}

export function parseCode(word: ByteString, what: string, max: number, mnemonics: Mnemonics): number {
  return mnemonicValue(word, mnemonics) ?? parseInteger(word, what, max);
}

const UNIT_SECONDS: Mnemonics = { S: 1, M: 60, H: 3600, D: 86_400, W: 604_800 };

/** Seconds, or BIND's form with units, such as 1h30m. */
export function parseDuration(word: ByteString, what: string): number {
  let seconds = decimalValue(word);
  if (Number.isNaN(seconds) && /^(\d+[smhdw])+$/i.test(word)) {
    seconds = 0;
    for (const [, count, unit] of word.toUpperCase().matchAll(/(\d+)(\D)/g))
      seconds += Number(count) * UNIT_SECONDS[unit];
  }
  if (seconds <= MAX_U32) return seconds;
  throw invalid(word, what, `write up to ${MAX_U32} seconds, or give every number a unit (w, d, h, m, s) as in 1h30m`);
}

/** The bytes that a quoted or bare word stands for. */
export function parseString(word: ByteString): ByteString {
  return unescapeText(unquote(word));
}

export function parseHex(word: ByteString, what: string): Buffer {
  const stray = /[^0-9a-f]/i.exec(word);
  if (stray) throw invalid(word, what, `write hexadecimal digits only, not ${cite(word.slice(stray.index))}`);
  if (word.length % 2 === 1) throw invalid(word, what, `write two digits for each byte; there are ${word.length}`);
  return Buffer.from(word, "hex");
}

export function parseBase64(word: ByteString, what: string): Buffer {
  // Node skips what it cannot decode, so only encoding again shows that all of it was Base64.
  const bytes = Buffer.from(word, "base64");
  if (bytes.toString("base64") === word) return bytes;
  throw invalid(word, what, "write it in Base64, complete with any final = signs");
}
