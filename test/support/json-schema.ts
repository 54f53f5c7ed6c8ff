import { Ajv } from "ajv";
import { parse } from "yaml";

/** Gives the faults that an editor would find in a YAML text: it parses by YAML 1.2's core schema, with merge keys. */
export function editorFor(schema: object) {
  const validate = new Ajv({ allErrors: true, allowUnionTypes: true, strictTypes: true }).compile(schema);
  return (yaml: string) =>
    validate(parse(yaml, { merge: true }))
      ? []
      : validate.errors.map((error) => `${error.instancePath} ${error.keyword}`);
}

/** Each key of the schema by its dotted path. A list's items count as the list. */
export function keysOf(form, prefix = "") {
  return Object.entries((form.items ?? form).properties ?? {}).flatMap(([key, inner]) => [
    [`${prefix}${key}`, inner],
    ...keysOf(inner, `${prefix}${key}.`),
  ]);
}
