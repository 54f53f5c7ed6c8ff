// What callers of the library hand over, checked and turned into what the build takes.
import type { Sources } from "../build/sources/project.js";
import { InputError, UserError } from "../common/problems.js";
import { parseOrigin } from "../profiles/names.js";
import type { SourceOptions } from "./source-options.js";

type Kind = "string" | "number" | "boolean" | "function" | "object" | "list of strings";

/** The kinds of value that each key may have. */
export type Shape<Value> = { readonly [Key in keyof Value]-?: readonly Kind[] };

export const SOURCE_SHAPE: Shape<SourceOptions> = {
  zones: ["list of strings"],
  paths: ["list of strings"],
  config: ["object"],
  origin: ["string"],
};

/** `what` takes the place of a file's name. */
export function refusal(what: string, cause: string, remedy: string): InputError {
  return new InputError([{ severity: "error", file: what, cause, remedy }]);
}

/** Runs `read`, and turns a UserError in it into an InputError. */
export function reading<Result>(what: string, read: () => Result): Result {
  try {
    return read();
  } catch (thrown) {
    throw thrown instanceof UserError ? refusal(what, thrown.message, thrown.remedy) : thrown;
  }
}

/** No compiler stands behind plain JavaScript or JSON, where a misspelt key would be ignored in silence. */
export function checkShape<Value>(what: string, value: Value, shape: Shape<Value>): void {
  const keys = `the keys are ${Object.keys(shape).join(", ")}`;
  if (kindOf(value) !== "object") throw refusal(what, "this is not an object", keys);
  for (const [key, field] of Object.entries(value as object)) {
    if (!Object.hasOwn(shape, key)) throw refusal(what, `unknown key "${key}"`, keys);
    const kinds = shape[key as keyof Value];
    if (field === undefined || kinds.some((kind) => kind === kindOf(field))) continue;
    throw refusal(what, `"${key}" has the wrong type`, `give a value of type ${kinds.join(" or ")}`);
  }
}

function kindOf(value: unknown): string {
  if (Array.isArray(value)) return value.every((item) => typeof item === "string") ? "list of strings" : "list";
  return value === null ? "null" : typeof value;
}

export function sourcesOf({ zones, paths, config, origin }: SourceOptions): Sources {
  return {
    zones,
    paths,
    origin: origin === undefined ? undefined : reading("origin", () => parseOrigin(origin)),
    config: config && { value: config, locate: () => ({ file: "config" }) },
  };
}
