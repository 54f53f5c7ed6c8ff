import { type Document, isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from "yaml";
import type { FieldPath } from "../profiles/publisher.js";

/** Both count from 1. */
export interface Place {
  readonly line: number;
  readonly column: number;
}

/** Bounds what nested aliases can expand to. */
const MAX_ALIAS_COUNT = 100_000;

/** One YAML text. Every scalar stays the text that was written: the schema decides what it means. */
export class ParsedYaml {
  readonly document: Document;
  readonly #lineCounter = new LineCounter();

  constructor(text: string) {
    this.document = parseDocument(text, {
      schema: "failsafe",
      customTags: ["null"],
      merge: true,
      prettyErrors: false,
      // Otherwise the library writes to stderr by itself.
      logLevel: "error",
      lineCounter: this.#lineCounter,
    });
  }

  get faults(): Document["errors"] {
    return [...this.document.errors, ...this.document.warnings];
  }

  /** Throws when an alias cannot be followed. */
  toValue(): unknown {
    return this.document.toJS({ maxAliasCount: MAX_ALIAS_COUNT }) ?? {};
  }

  placeAt(offset: number): Place {
    const { line, col: column } = this.#lineCounter.linePos(offset);
    return { line, column };
  }

  /** Where the field is written, or else the nearest thing around it. */
  placeOf(field: FieldPath): Place {
    let node: unknown = this.document.contents;
    let offset = 0;
    for (const step of field) {
      if (isAlias(node)) node = node.resolve(this.document);
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
      const item = isSeq(node) && typeof step === "number" ? node.items[step] : undefined;
      const start = pair?.key ?? item;
      if (!isNode(start)) break;
      offset = start.range?.[0] ?? offset;
      node = pair ? pair.value : item;
    }
    return this.placeAt(offset);
  }
}
