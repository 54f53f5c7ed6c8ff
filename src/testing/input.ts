// Names, types and numbers as a test writes them. Each reader throws a UserError.
import { UserError } from "../common/problems.js";
import { utf8ToByteString } from "../wire/bytes.js";
import { type CodePoints, Rcode } from "../wire/codes.js";
import { firstLabel, isWithin, lowerName, type Name, namesEqual, parentName, parseName } from "../wire/name.js";
import { parseType } from "../wire/rdata/registry.js";

/** The longest wait that a timer can hold. */
export const MAX_MILLISECONDS = 2 ** 31 - 1;
/** RFC 6891 §6.1.3. */
const MAX_RCODE = 4095;
const RCODES = new Map(Object.entries(Rcode));

/** As in a master file, but always absolute. The result is in lower case. */
export function readName(text: string): Name {
  return lowerName(parseName(utf8ToByteString(text)));
}

/** Without a pattern, every name passes. */
export function readNamePattern(text: string | undefined): (name: Name) => boolean {
  if (text === undefined) return () => true;
  const pattern = readName(text);
  if (firstLabel(pattern) !== "*") return (name) => namesEqual(name, pattern);
  const parent = parentName(pattern);
  return (name) => name.length > parent.length && isWithin(name, parent);
}

export function readType(text: string, codePoints: CodePoints): number {
  const type = parseType(text, codePoints);
  if (type === undefined) throw new UserError(`"${text}" is not a record type`, "write it like AAAA or TYPE65280");
  return type;
}

export function readRcode(rcode: string | number): number {
  if (typeof rcode === "number") return wholeNumber("rcode", rcode, 0, MAX_RCODE);
  const code = RCODES.get(rcode.toUpperCase());
  if (code !== undefined) return code;
  throw new UserError(`"${rcode}" is not a response code`, `use a number, or one of ${[...RCODES.keys()].join(", ")}`);
}

export function wholeNumber(what: string, value: number, least: number, most: number): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new UserError(`the ${what} ${value} is out of range`, `give a whole number from ${least} to ${most}`);
}
