import type { z } from "zod";
import type { Problems } from "../common/problems.js";
import type { FieldPath } from "../profiles/profile.js";
import { type Config, configSchema } from "./schema/config.js";
import type { ConfigDocument } from "./yaml.js";

/** Reports everything that is wrong with the document, each at its line. */
export async function validateConfig(document: ConfigDocument, problems: Problems): Promise<Config | undefined> {
  const result = (await configSchema()).safeParse(document.value);
  for (const issue of result.error?.issues ?? []) {
    for (const [field, cause, remedy] of explain(issue, document)) {
      problems.error(document.locate(field), cause, remedy);
    }
  }
  return result.data;
}

type Explanation = readonly [field: FieldPath, cause: string, remedy: string];

function explain(
  issue: z.core.$ZodIssue,
  { value: root, nameOf: fieldName = pathName }: ConfigDocument,
): Explanation[] {
  const { path } = issue;
  if (issue.code === "unrecognized_keys") {
    const remedy = `the keys here are ${issue.message.split(" ").join(", ")}`;
    return issue.keys.map((key) => [[...path, key], `unknown key "${key}" in ${fieldName(path)}`, remedy]);
  }
  if (issue.code === "custom") return [[path, `${fieldName(path)}: ${issue.message}`, String(issue.params?.remedy)]];
  const value = path.reduce<unknown>(
    (parent, step) => (parent as Record<PropertyKey, unknown> | undefined)?.[step],
    root,
  );
  if (value === undefined && typeof path.at(-1) === "string") {
    return [[path, `${fieldName(path.slice(0, -1))} has no "${String(path.at(-1))}"`, "add that key"]];
  }
  if (value === null) return [[path, `${fieldName(path)} has no value`, "give it one, or remove it"]];
  const [expected, remedy] = expectation(issue);
  return [[path, `${fieldName(path)} must be ${expected}`, remedy]];
}

function expectation(issue: z.core.$ZodIssue): [expected: string, remedy: string] {
  if (issue.code !== "invalid_type") return ["a single value", "put a value that holds [, { or a colon in quotes"];
  return issue.expected === "array"
    ? ["a list", 'start each item with "- "']
    : ["a mapping", 'write "key: value" lines beneath it, with a space after the colon'];
}

function pathName(path: FieldPath): string {
  const steps = path.map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`));
  return steps.join("").slice(1) || "the configuration";
}
