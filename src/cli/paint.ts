import { styleText } from "node:util";

export type Colour = "red" | "green" | "yellow" | "cyan" | "dim";
export type Paint = (colour: Colour, text: string) => string;

export const plain: Paint = (_, text) => text;

/** Colour is for a terminal, and for a user who has not set NO_COLOR. */
export function painterFor(stream: { readonly isTTY?: boolean }): Paint {
  const { NO_COLOR, TERM } = process.env;
  if (!stream.isTTY || NO_COLOR || TERM === "dumb") return plain;
  // Node would go by stdout, whichever stream the text is for.
  return (colour, text) => styleText(colour, text, { validateStream: false });
}
