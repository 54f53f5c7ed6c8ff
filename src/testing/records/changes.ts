// From the arguments of `add`, `replace` and `remove` to edits.

import { reading, refusal } from "../../api/input.js";
import { InputError } from "../../common/problems.js";
import type { CodePoints } from "../../wire/codes.js";
import type { ResourceRecord } from "../../wire/record.js";
import { readRecords } from "../../zone/read.js";
import { DEFAULT_TTL, type Edit } from "../edits.js";
import { readName, readType } from "../input.js";

const POSITION = { file: "records" };

/** These three throw an InputError. */
export function addition(text: string, codePoints: CodePoints): Edit {
  return { removals: [], additions: recordsIn(text, codePoints) };
}

export function replacement(text: string, codePoints: CodePoints): Edit {
  const additions = recordsIn(text, codePoints);
  return { removals: additions.map(({ name, type }) => ({ name, type })), additions };
}

export function removal(codePoints: CodePoints, name: string, type?: string, data?: string): Edit {
  if (typeof name !== "string" || (data !== undefined && type === undefined)) {
    throw refusal("remove", "it is not clear what to remove", "give a name, a name and a type, or those and the data");
  }
  const wanted = reading("remove", () => ({
    name: readName(name),
    type: type === undefined ? undefined : readType(type, codePoints),
  }));
  const rdata = data === undefined ? undefined : recordsIn(`. ${type} ${data}`, codePoints)[0].rdata;
  return { removals: [{ ...wanted, rdata }], additions: [] };
}

function recordsIn(text: string, codePoints: CodePoints): ResourceRecord[] {
  try {
    // An indented template literal would otherwise read as records without owners.
    const lines = typeof text === "string" ? text.replace(/^[ \t]+/gm, "") : "";
    const records = readRecords(lines, { codePoints, defaultTtl: DEFAULT_TTL });
    if (records.length > 0) return records;
  } catch (thrown) {
    if (!(thrown instanceof InputError)) throw thrown;
    throw new InputError(thrown.problems.map((problem) => ({ ...problem, ...POSITION })));
  }
  throw refusal(POSITION.file, "there are none", 'write them like "www.t.example A 198.51.100.7"');
}
