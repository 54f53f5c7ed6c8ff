import { Problems } from "../common/problems.js";
import { PROFILES } from "../profiles/list.js";
import type { Config } from "./schema.js";
import { validateConfig } from "./validate.js";
import type { ConfigDocument } from "./yaml.js";

/** For each profile, the declaration that each parsed item has given. */
const DECLARATIONS = new Map(PROFILES.map(({ key }) => [key, new WeakMap<object, unknown>()]));

/**
 * As `validateConfig`, for a document whose objects never change. An item that an earlier document had too is not
 * validated again, and gives the very same declaration.
 */
export async function validateReusing(document: ConfigDocument, problems: Problems): Promise<Config | undefined> {
  const written = document.value as Readonly<Record<string, unknown>>;
  const lists = [...DECLARATIONS].flatMap(([key, known]) => {
    const items = written[key];
    return Array.isArray(items) ? [{ key, known, items, fresh: items.filter((item) => !known.has(item)) }] : [];
  });
  if (lists.length === 0 || !lists.every(({ fresh }) => fresh.every((item) => item instanceof Object))) {
    return validateConfig(document, problems);
  }
  const value = { ...written, ...Object.fromEntries(lists.map(({ key, fresh }) => [key, fresh])) };
  const found = new Problems();
  const config = await validateConfig({ ...document, value }, found);
  // A message must count all of a list's items.
  if (!config || found.all.length > 0) return validateConfig(document, problems);
  const declarations = lists.map(({ key, known, items, fresh }) => {
    for (const [index, item] of fresh.entries()) known.set(item, config[key][index]);
    return [key, items.map((item) => known.get(item))];
  });
  return { ...config, ...Object.fromEntries(declarations) };
}
