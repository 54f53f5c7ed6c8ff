// Finds the items of a YAML file's top-level block lists by their indentation alone. The parser has the last word.

/** Lines are counted from 0, and `end` is the first that does not belong. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface BlockList {
  readonly key: string;
  readonly keyLine: number;
  /** The spaces before each dash. */
  readonly indent: string;
  /** Each with the comments and empty lines that follow it. */
  readonly items: readonly Span[];
}

const KEY_ALONE = /^([a-z][a-z-]*):( *| +#.*)$/s;
const NO_CONTENT = /^ *(#|$)/;

export function findBlockLists(lines: readonly string[]): BlockList[] {
  const lists: BlockList[] = [];
  for (let line = 0; line < lines.length; ) {
    const list = listAt(lines, line);
    if (list) lists.push(list);
    line = list?.items.at(-1)?.end ?? line + 1;
  }
  return lists;
}

function listAt(lines: readonly string[], keyLine: number): BlockList | undefined {
  const key = KEY_ALONE.exec(lines[keyLine])?.[1];
  if (key === undefined) return undefined;
  let line = keyLine + 1;
  while (line < lines.length && NO_CONTENT.test(lines[line])) line++;
  const indent = /^ *(?=-( |$))/.exec(lines[line] ?? "")?.[0];
  if (indent === undefined) return undefined;
  const [dash, inside] = [new RegExp(`^${indent}-( |$)`), new RegExp(`^${indent} |${NO_CONTENT.source}`)];
  const items: Span[] = [];
  while (line < lines.length && dash.test(lines[line])) {
    const start = line++;
    while (line < lines.length && inside.test(lines[line])) line++;
    items.push({ start, end: line });
  }
  // Anything but the next key might still belong to the last item.
  return line === lines.length || /^[a-z]/.test(lines[line]) ? { key, keyLine, indent, items } : undefined;
}
