// What a value may look like to an editor. zonecast reads every scalar as text, but an editor's YAML parser makes a
// number of `1.10` and null of a bare key, so a form must allow whatever such a parser makes of any valid value.
import { z } from "zod";

type JsonType = "string" | "number" | "integer" | "boolean" | "null" | "array" | "object";

/** A JSON Schema. Each keyword must bind values of one type only, so that two forms join by merging. */
export interface Form {
  readonly type: readonly JsonType[];
  readonly [keyword: string]: unknown;
}

export const NOTHING: Form = { type: ["null"] };

/** Corrects the form that a schema's structure suggests, where a function does the reading. */
export const writtenForms = z.registry<{ correct(suggested: Form): Form }>();

export function writtenAs<Schema extends z.ZodType>(schema: Schema, correct: (suggested: Form) => Form): Schema {
  writtenForms.add(schema, { correct });
  return schema;
}

/** For forms that have no type in common. */
export function either(...forms: readonly Form[]): Form {
  return Object.assign({}, ...forms, { type: [...new Set(forms.flatMap(({ type }) => type))] });
}

/** A pattern for exactly these words. JSON Schema has no flag to ignore case. */
export function inAnyCase(words: Iterable<string>): string {
  const anyCase = (letter: string): string => `[${letter.toUpperCase()}${letter.toLowerCase()}]`;
  return `^(${[...words].map((word) => word.replace(/[a-z]/gi, anyCase)).join("|")})$`;
}

/** Editors offer the words as they are spelled here, and accept them in any case. */
export function choiceForm(words: readonly string[]): Form {
  return { type: ["string"], anyOf: [{ enum: words }, { pattern: inAnyCase(words) }] };
}

/** In quotes, a number is text to an editor. */
export function integerForm(minimum: number, maximum: number, words: readonly string[] = []): Form {
  return { type: ["integer", "string"], minimum, maximum, pattern: `^(${["[0-9]+", ...words].join("|")})$` };
}
