// From the arguments of `add`, `replace` and `remove` to edits. Each function throws an InputError.

import { z } from "zod";
import { reading, refusal } from "../../api/input.js";
import { InputError, type Problem } from "../../common/problems.js";
import type { CodePoints } from "../../wire/codes.js";
import { encodeLongTxt } from "../../wire/rdata/values.js";
import type { ResourceRecord } from "../../wire/record.js";
import { readRecords } from "../../zone/read.js";
import { DEFAULT_TTL, type Edit } from "../edits.js";
import { readName, readType } from "../input.js";
import type { RecordObject, Records } from "../types.js";
import { linesOf } from "./objects.js";
import { tidyRecords } from "./tidy.js";
import { holdsText } from "./txt.js";

export interface WrittenEdit extends Edit {
  /** Likely mistakes in how it was written. */
  readonly warnings: readonly Problem[];
}

const FILE = "records";

/** The schema of `Records`. Its items are checked as they are read. */
export const RECORDS = z.union([z.string(), z.looseObject({}), z.array(z.union([z.string(), z.looseObject({})]))]);

/** As `addition`, but there need be no records. */
export function firstAddition(records: Records, codePoints: CodePoints): WrittenEdit {
  const { text, warnings } = tidyRecords(textOf(records, codePoints), FILE);
  return { removals: [], additions: recordsIn(text, codePoints), warnings };
}

export function addition(records: Records, codePoints: CodePoints): WrittenEdit {
  const edit = firstAddition(records ?? "", codePoints);
  if (edit.additions.length > 0) return edit;
  throw refusal(FILE, "there are none", 'write them like "www.t.example A 198.51.100.7"');
}

export function replacement(records: Records, codePoints: CodePoints): WrittenEdit {
  const edit = addition(records, codePoints);
  return { ...edit, removals: edit.additions.map(({ name, type }) => ({ name, type })) };
}

export function removal(codePoints: CodePoints, name: string, type?: string, data?: string): Edit {
  if (typeof name !== "string" || (data !== undefined && type === undefined)) {
    throw refusal("remove", "it is not clear what to remove", "give a name, a name and a type, or those and the data");
  }
  const wanted = reading("remove", () => ({
    name: readName(name),
    type: type === undefined ? undefined : readType(type, codePoints),
  }));
  if (data === undefined) return { removals: [wanted], additions: [] };
  const rdatas = [addition(`. ${type} ${data}`, codePoints).additions[0].rdata];
  // The record may have come as an object, whose data is the value itself.
  if (holdsText(wanted.type ?? 0) && /[\s;\\]/.test(data)) rdatas.push(encodeLongTxt(data));
  return { removals: rdatas.map((rdata) => ({ ...wanted, rdata })), additions: [] };
}

function textOf(records: Records, codePoints: CodePoints): string {
  const items: readonly (string | RecordObject)[] = [records].flat();
  const placeOf = (index: number): string => (Array.isArray(records) ? `${FILE}[${index}]` : FILE);
  return items.map((item, at) => (typeof item === "string" ? item : linesOf(placeOf(at), item, codePoints))).join("\n");
}

function recordsIn(text: string, codePoints: CodePoints): ResourceRecord[] {
  try {
    return readRecords(text, { codePoints, defaultTtl: DEFAULT_TTL });
  } catch (thrown) {
    if (!(thrown instanceof InputError)) throw thrown;
    throw new InputError(thrown.problems.map((problem) => ({ ...problem, file: FILE })));
  }
}
