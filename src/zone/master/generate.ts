// BIND's $GENERATE: a range of numbers, and words in which "$" stands for each of them.
import { type ByteString, fromByteString } from "../../wire/bytes.js";
import { unquote } from "../../wire/escapes.js";
import { invalid } from "../../wire/rdata/words.js";
import { Lexer } from "./lexer.js";
import type { Words } from "./words.js";

const MAX_VALUE = 2 ** 31 - 1;
const MAX_WIDTH = 255;

export interface Range {
  readonly start: number;
  readonly step: number;
  readonly count: number;
  readonly last: number;
}

export type Template = (value: number) => ByteString;

export interface WordTemplate {
  readonly fill: Template;
  readonly adjoins: boolean;
}

export function parseRange(word: ByteString): Range {
  const [, first, second, third = "1"] = /^(\d+)-(\d+)(?:\/(\d+))?$/.exec(word) ?? [];
  const [start, stop, step] = [first, second, third].map(Number);
  if (!(start <= stop && stop <= MAX_VALUE && step >= 1 && step <= MAX_VALUE)) {
    throw invalid(word, "$GENERATE range", `write START-STOP or START-STOP/STEP, rising to at most ${MAX_VALUE}`);
  }
  const steps = Math.floor((stop - start) / step);
  return { start, step, count: steps + 1, last: start + steps * step };
}

export function parseTemplate(word: ByteString, range: Range): Template {
  const parts = Array.from(word.matchAll(/\$\$|\$\{[^}]*\}?|\$|(?:\\.?|[^$\\])+/gs), ([part]): Template => {
    if (part === "$") return String;
    if (part.startsWith("${")) return parseModifier(part, range);
    return () => (part === "$$" ? "$" : part);
  });
  return (value) => parts.reduce((text, part) => text + part(value), "");
}

/** Takes the rest of `words`. BIND wants several fields inside one pair of quotes; bare ones are read too. */
export function parseRdataTemplates(words: Words, range: Range): WordTemplate[] {
  if (words.remaining === 1 && words.peek()?.startsWith('"')) {
    const inner = unquote(words.next("data")).replace(/\\./gs, (pair) => (pair === '\\"' ? '"' : pair));
    const lexer = new Lexer(fromByteString(inner));
    lexer.read(words);
    if (lexer.fault) throw lexer.fault.error;
  }
  const templates: WordTemplate[] = [];
  while (!words.done) {
    const { adjoins } = words;
    templates.push({ adjoins, fill: parseTemplate(words.next("data"), range) });
  }
  return templates;
}

/** `${offset[,width[,base]]}` */
function parseModifier(text: ByteString, range: Range): Template {
  const [, offsetText, widthText = "0", base = "d"] =
    /^\$\{ *([-+]?\d+)(?:, *\+?(\d+)(?:,([doxXnN]))?)?\}$/.exec(text) ?? [];
  const [offset, width] = [Number(offsetText), Number(widthText)];
  if (Number.isNaN(offset)) {
    throw invalid(
      text,
      "$GENERATE modifier",
      "write {OFFSET,WIDTH,BASE} after the $, with a base of d, o, x, X, n or N",
    );
  }
  if (range.last + offset > MAX_VALUE || offset < -MAX_VALUE - 1 || width > MAX_WIDTH) {
    throw invalid(text, "$GENERATE modifier", `keep the values within ${MAX_VALUE} and the width within ${MAX_WIDTH}`);
  }
  const format = FORMATS[base.toLowerCase()];
  return base === "X" || base === "N"
    ? (value) => format(value + offset, width).toUpperCase()
    : (value) => format(value + offset, width);
}

/** As C's printf: only decimal numbers have a sign. */
const FORMATS: Readonly<Record<string, (value: number, width: number) => string>> = {
  d: (value, width) => (value < 0 ? `-${String(-value).padStart(width - 1, "0")}` : String(value).padStart(width, "0")),
  o: (value, width) => (value >>> 0).toString(8).padStart(width, "0"),
  x: (value, width) => (value >>> 0).toString(16).padStart(width, "0"),
  // Nibbles in reverse, for ip6.arpa. The width counts the dots, so an even one ends in a dot.
  n: (value, width) => [...(value >>> 0).toString(16)].reverse().join(".").padEnd(width, ".0"),
};
