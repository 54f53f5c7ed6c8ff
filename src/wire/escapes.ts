import { type ByteString, byteStringToUtf8 } from "./bytes.js";
import { TextError } from "./errors.js";

/** Resolves the \X and \DDD escapes of RFC 1035 §5.1. */
export function unescapeText(text: ByteString): ByteString {
  if (!text.includes("\\")) return text;
  return text.replace(/\\(\d{1,3}|[^\d]|$)/g, (whole, body: string) => {
    if (/^[^\d]$/.test(body)) return body;
    if (body.length === 3 && Number(body) <= 255) return String.fromCharCode(Number(body));
    throw new TextError(`"${whole}" is not a valid escape`, "write \\\\ for a backslash, or \\000 to \\255 for a byte");
  });
}

/** Escapes each character that `special` (a global pattern) matches. */
export function escapeText(text: ByteString, special: RegExp): string {
  return text.replace(special, (character) => {
    const code = character.charCodeAt(0);
    return code > 0x20 && code < 0x7f ? `\\${character}` : `\\${String(code).padStart(3, "0")}`;
  });
}

/** A master-file string in double quotes, all in printable ASCII. */
export function quoteText(text: ByteString): string {
  return `"${escapeText(text, /["\\]|[^ -~]/g)}"`;
}

/** A word without its double quotes, if it has them. Escapes stay. */
export function unquote(word: ByteString): ByteString {
  return word[0] === '"' ? word.slice(1, -1) : word;
}

const MAX_CITED_BYTES = 80;

/** The user's text as a message shows it: in quotes, and cut short if long. */
export function cite(text: ByteString): string {
  const shown = byteStringToUtf8(text.slice(0, MAX_CITED_BYTES)) + (text.length > MAX_CITED_BYTES ? "..." : "");
  return shown.startsWith('"') ? shown : `"${shown}"`;
}
