// Turns text as a test writes it into a master file. Every line keeps its number, for the reader's messages.

import { InputError, type Problem } from "../../common/problems.js";
import { Type } from "../../wire/codes.js";
import { readRecords } from "../../zone/read.js";
import { DEFAULT_TTL } from "../edits.js";
import { type Entry, entriesOf, headerOf, isDirective } from "./entries.js";
import { splitLongWord, textWordsOf, unquotedValueWarning } from "./txt.js";

export interface Tidied {
  readonly text: string;
  readonly warnings: readonly Problem[];
}

type Splice = readonly [at: number, length: number, text: string];

/** Only an SOA record tells the zone reader that a text is the root zone. */
const ROOT_SOA = ". 3600 SOA localhost. hostmaster. 1 7200 900 1209600 300";

/** Every line names its owner, however it is indented. */
export function tidyRecords(text: string, file: string): Tidied {
  return tidy(text, file, entriesOf(text), () => true);
}

/** A text that is a master file already keeps its meaning. */
export function tidyZone(written: string, file: string, hasOrigin: boolean): Tidied {
  const text = written.replace(/^\ufeff/, "");
  const entries = entriesOf(text);
  const margin = entries.find((entry) => !isDirective(entry))?.indent ?? 0;
  const hasOwner = (entry: Entry): boolean => entry.indent <= margin || startsWithOwner(entry);
  const tidied = tidy(text, file, entries, hasOwner);
  const origins = entries.filter((entry) => isNamed(entry, "$ORIGIN")).map(({ words }) => words.at(1)?.text);
  const hasSoa = entries.some((entry) => headerOf(entry.words.slice(hasOwner(entry) ? 1 : 0))?.type === Type.SOA);
  const isRoot = !hasOrigin && !hasSoa && origins.length > 0 && origins.every((origin) => origin === ".");
  return isRoot ? { ...tidied, text: `${tidied.text}\n${ROOT_SOA}` } : tidied;
}

function tidy(text: string, file: string, entries: readonly Entry[], hasOwner: (entry: Entry) => boolean): Tidied {
  const splices: Splice[] = [];
  const warnings: Problem[] = [];
  /** Whether a record without a TTL has none to fall back on. The first record or $TTL decides. */
  let needsTtl: boolean | undefined;
  for (const entry of entries) {
    const isOwned = isDirective(entry) || hasOwner(entry);
    if (isOwned && entry.indent > 0) splices.push([entry.start, entry.indent, ""]);
    if (isNamed(entry, "$TTL") || isNamed(entry, "$INCLUDE")) needsTtl = false;
    const afterOwner = entry.words.slice(isNamed(entry, "$GENERATE") ? 3 : isOwned ? 1 : 0);
    const header = isDirective(entry) && !isNamed(entry, "$GENERATE") ? undefined : headerOf(afterOwner);
    if (!header) continue;
    needsTtl ??= !header.hasTtl && header.type !== Type.SOA;
    if (needsTtl && !header.hasTtl) splices.push([afterOwner[0].at, 0, `${DEFAULT_TTL} `]);
    const strings = isDirective(entry) ? [] : textWordsOf(header);
    for (const word of strings) {
      const pieces = splitLongWord(word);
      if (pieces) splices.push([word.at, word.text.length, pieces]);
    }
    const warning = unquotedValueWarning(strings, file);
    if (warning) warnings.push(warning);
  }
  return { text: spliced(text, splices), warnings };
}

function isNamed({ words }: Entry, directive: string): boolean {
  return words[0].text.toUpperCase() === directive;
}

/** Of an indented line. `mx A 198.51.100.7` starts like a record without an owner, and so only its data can tell. */
function startsWithOwner({ words }: Entry): boolean {
  if (!headerOf(words.slice(1))) return false;
  if (!headerOf(words)) return true;
  try {
    readRecords(`owner ${words.map((word) => splitLongWord(word) ?? word.text).join(" ")}`, { defaultTtl: 0 });
    return false;
  } catch (thrown) {
    if (!(thrown instanceof InputError)) throw thrown;
    // After a TTL or a class, it is the data that is wrong.
    return !/^(\d|IN$)/i.test(words[0].text);
  }
}

/** `splices` are in the order of the text. */
function spliced(text: string, splices: readonly Splice[]): string {
  let [result, done] = ["", 0];
  for (const [at, length, inserted] of splices) {
    result += text.slice(done, at) + inserted;
    done = at + length;
  }
  return result + text.slice(done);
}
