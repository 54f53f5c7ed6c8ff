import type { Part } from "./part.js";

export function identifierCheck(_options: object): Part {
  return {};
}
