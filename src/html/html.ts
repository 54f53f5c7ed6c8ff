// The only way to make markup: whatever is put into a template is escaped, unless it is a template itself.
import { printable } from "../common/printable.js";

/** `undefined` and `false` leave nothing, so that a condition can stand in a template. */
export type Content = Html | string | number | false | undefined | readonly Content[];

class Html {
  readonly #markup: string;

  constructor(literals: TemplateStringsArray, values: readonly Content[]) {
    this.#markup = literals.map((literal, index) => literal + render(values[index])).join("");
  }

  toString(): string {
    return this.#markup;
  }
}

export type { Html };

/** An attribute's value must be in quotes. */
export function html(literals: TemplateStringsArray, ...values: readonly Content[]): Html {
  return new Html(literals, values);
}

function render(content: Content): string {
  if (content === undefined || content === false) return "";
  if (content instanceof Html) return content.toString();
  if (typeof content === "object") return content.map(render).join("");
  return printable(String(content)).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
