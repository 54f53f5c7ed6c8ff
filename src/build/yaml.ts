import { isUtf8 } from "node:buffer";
import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
import type { Problems, SourcePosition } from "../common/problems.js";
import { toUtf8 } from "../common/text-encoding.js";
import type { FieldPath } from "../profiles/profile.js";

/** A configuration before validation, and where each of its values was written. */
export interface ConfigDocument {
  readonly value: unknown;
  locate(field: FieldPath): SourcePosition;
  /** What the user calls the field, when that is not its path. */
  nameOf?(field: FieldPath): string;
}

export const MAX_CONFIG_BYTES = 32 * 2 ** 20;
/** Bounds what nested aliases can expand to. */
const MAX_ALIAS_COUNT = 100_000;

const REMEDIES: Readonly<Record<string, string | undefined>> = {
  TAB_AS_INDENT: "indent with spaces",
  DUPLICATE_KEY: "keep one of them",
  MULTIPLE_DOCS: "keep one document in the file",
};

/** Every scalar stays the text that was written. The schema decides what it means. */
export function readYaml(file: string, content: Buffer, problems: Problems): ConfigDocument | undefined {
  const bytes = toUtf8(content);
  const text = bytes.toString().replace(/\r\n?/g, "\n");
  if (!isUtf8(bytes)) {
    const line = text.slice(0, text.indexOf("\uFFFD")).split("\n").length;
    problems.error(
      { file, line },
      "the file is neither UTF-8 nor UTF-16, so its letters are ambiguous",
      "save it as UTF-8",
    );
    return undefined;
  }
  const lineCounter = new LineCounter();
  const options = { schema: "failsafe", customTags: ["null" as const], merge: true, prettyErrors: false, lineCounter };
  const document = parseDocument(withPlainSpaces(text), options);
  const at = (offset: number): SourcePosition => {
    const { line, col: column } = lineCounter.linePos(offset);
    return { file, line, column };
  };
  const faults = [...document.errors, ...document.warnings];
  for (const { pos, message, code } of faults) {
    const remedy = REMEDIES[code] ?? "check the indentation, and put a value with special characters in quotes";
    problems.error(
      at(pos[0]),
      `invalid YAML: ${code === "MULTIPLE_DOCS" ? "a second document starts" : message}`,
      remedy,
    );
  }
  if (faults.length > 0) return undefined;
  try {
    const value: unknown = document.toJS({ maxAliasCount: MAX_ALIAS_COUNT }) ?? {};
    return { value, locate: (field) => at(offsetOf(document, field)) };
  } catch (thrown) {
    const { message } = thrown as Error;
    const alias = text.indexOf(`*${/: (\S+)$/.exec(message)?.[1] ?? ""}`);
    problems.error(
      at(Math.max(alias, 0)),
      `invalid YAML: ${message}`,
      "check the anchors (&) and aliases (*), or quote the value",
    );
    return undefined;
  }
}

/** Text pasted from a page has no-break spaces. Inside a value they are kept; around YAML's punctuation they are spaces. */
function withPlainSpaces(text: string): string {
  if (!text.includes("\u00a0")) return text;
  const quotedOrSpacing =
    /"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|^[ \u00a0-]+|[:,[{][ \u00a0]+|(?<![ \u00a0])[ \u00a0]+(?=[#\]}]|$)/gm;
  return text.replace(quotedOrSpacing, (match) => (/^["']/.test(match) ? match : match.replaceAll("\u00a0", " ")));
}

/** Where the field is written, or else the nearest thing around it. */
function offsetOf(document: Document, field: FieldPath): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const step of field) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
    const item = isSeq(node) && typeof step === "number" ? node.items[step] : undefined;
    const start = pair?.key ?? item;
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return offset;
}
