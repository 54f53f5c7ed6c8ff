// Parsing is most of a rebuild, and an edit changes few of a long list's items. So each item is parsed alone, and kept
// under its text. The rest of the file, its outline, is parsed every time, with one dummy for each run of such items.

import { isMap, isSeq } from "yaml";
import type { FieldPath } from "../profiles/publisher.js";
import { type BlockList, findBlockLists, type Span } from "./yaml-lists.js";
import { ParsedYaml, type Place } from "./yaml-syntax.js";

/** An item that means the same wherever it stands in its list. */
interface LoneItem {
  /** The list's key on the first line, and then the item. */
  readonly text: string;
  readonly value: object;
  /** Within `text`. */
  readonly place: Place;
}

/** What a file's last reading found, by text. */
export type ParsedItems = Map<string, LoneItem>;

/** An item is either parsed alone or left in the outline. */
interface Item extends Span {
  readonly lone: LoneItem | undefined;
  /** Its own place in the outline's list, or its dummy's. */
  readonly outlineIndex: number;
}

interface List extends BlockList {
  readonly items: readonly Item[];
}

/** Anchors and aliases tie items together. After a letter or digit, these signs are only text. */
const ANCHOR_OR_ALIAS = /(?<!\w)[&*]/;

/**
 * Gives the same value and places as parsing all of the text, and brings `known` up to date. Undefined when the text has
 * a fault, or when that cannot be vouched for.
 */
export function parseReusing(
  text: string,
  known: ParsedItems,
): { value: unknown; placeOf(field: FieldPath): Place } | undefined {
  const lines = text.split("\n");
  // A directive changes how everything below it is read.
  if (lines.some((line) => line.startsWith("%"))) return undefined;
  const lists = findBlockLists(lines).map((list) => withItemsParsed(list, lines, known));
  const outline = outlineOf(lines, lists);
  const parsed = new ParsedYaml(outline.map(({ text }) => text).join("\n"));
  const placeInOutline = (field: FieldPath): Place => {
    const { line, column } = parsed.placeOf(field);
    return { line: outline[line - 1].line + 1, column };
  };
  const value = mappingOf(parsed);
  const isAsFound = ({ key, keyLine, items }: List): boolean =>
    lengthOfList(parsed, key) === items[items.length - 1].outlineIndex + 1 &&
    placeInOutline([key]).line === keyLine + 1;
  if (!value || !lists.every(isAsFound)) return undefined;

  known.clear();
  for (const { key, items } of lists) {
    const inOutline = value[key] as unknown[];
    value[key] = items.map(({ lone, outlineIndex }) => lone?.value ?? inOutline[outlineIndex]);
    for (const { lone } of items) if (lone) known.set(lone.text, lone);
  }
  const placeOf = (field: FieldPath): Place => {
    const [key, index, ...inner] = field;
    const item = typeof index === "number" ? lists.find((list) => list.key === key)?.items[index] : undefined;
    if (!item) return placeInOutline(field);
    const { lone, start, outlineIndex } = item;
    if (!lone) return placeInOutline([key, outlineIndex, ...inner]);
    const { line, column } = inner.length === 0 ? lone.place : new ParsedYaml(lone.text).placeOf([key, 0, ...inner]);
    return { line: start + line - 1, column };
  };
  return { value, placeOf };
}

function withItemsParsed(list: BlockList, lines: readonly string[], known: ParsedItems): List {
  const items: Item[] = [];
  for (const { start, end } of list.items) {
    const text = [`${list.key}:`, ...lines.slice(start, end), ...(end < lines.length ? [""] : [])].join("\n");
    const lone = known.get(text) ?? parseAlone(text, list.key);
    const before = items.at(-1);
    const outlineIndex = before ? before.outlineIndex + (before.lone && lone ? 0 : 1) : 0;
    items.push({ start, end, lone, outlineIndex });
  }
  return { ...list, items };
}

function parseAlone(text: string, key: string): LoneItem | undefined {
  if (ANCHOR_OR_ALIAS.test(text)) return undefined;
  const parsed = new ParsedYaml(text);
  const isOneMapping = lengthOfList(parsed, key) === 1 && isMap(parsed.document.getIn([key, 0]));
  const [value] = (isOneMapping && (mappingOf(parsed)?.[key] as object[] | undefined)) || [];
  return value && { text, value, place: parsed.placeOf([key, 0]) };
}

/** Each line with its number in the file, from 0. */
function outlineOf(lines: readonly string[], lists: readonly List[]): { text: string; line: number }[] {
  const outline: { text: string; line: number }[] = [];
  let next = 0;
  const keepUpTo = (end: number): void => {
    for (; next < end; next++) outline.push({ text: lines[next], line: next });
  };
  for (const { indent, items } of lists) {
    for (const [index, { start, end, lone }] of items.entries()) {
      if (!lone) continue;
      keepUpTo(start);
      if (!items[index - 1]?.lone) outline.push({ text: `${indent}- {}`, line: start });
      next = end;
    }
  }
  keepUpTo(lines.length);
  return outline;
}

/** Undefined unless the text is a faultless mapping that no alias leads back to. */
function mappingOf(parsed: ParsedYaml): Record<string, unknown> | undefined {
  const { contents } = parsed.document;
  if (parsed.faults.length > 0 || !isMap(contents) || contents.anchor) return undefined;
  try {
    return parsed.toValue() as Record<string, unknown>;
  } catch {
    // Parsing the whole text will say what is wrong.
    return undefined;
  }
}

function lengthOfList({ document }: ParsedYaml, key: string): number | undefined {
  const list = document.get(key);
  return isSeq(list) ? list.items.length : undefined;
}
