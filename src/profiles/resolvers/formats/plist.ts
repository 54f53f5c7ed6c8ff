// Apple's XML property lists.

type PlistValue = string | number | Uint8Array | readonly PlistValue[] | PlistDictionary;

/** A key whose value is undefined is left out. */
export interface PlistDictionary {
  readonly [key: string]: PlistValue | undefined;
}

const HEAD = `<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE plist PUBLIC "-//Apple//DTD PLIST 1.0//EN" "http://www.apple.com/DTDs/PropertyList-1.0.dtd">
<plist version="1.0">`;

export function formatPlist(root: PlistDictionary): string {
  return `${[HEAD, ...linesOf(root), "</plist>"].join("\n")}\n`;
}

function linesOf(value: PlistValue): string[] {
  if (typeof value === "string") return [`<string>${escaped(value)}</string>`];
  if (typeof value === "number") return [`<integer>${value}</integer>`];
  if (value instanceof Uint8Array) return [`<data>${Buffer.from(value).toString("base64")}</data>`];
  if (Array.isArray(value)) return element("array", value.flatMap(linesOf));
  const members = Object.entries(value).flatMap(([key, member]) =>
    member === undefined ? [] : [`<key>${escaped(key)}</key>`, ...linesOf(member)],
  );
  return element("dict", members);
}

function element(tag: string, lines: readonly string[]): string[] {
  return [`<${tag}>`, ...lines.map((line) => `  ${line}`), `</${tag}>`];
}

/** XML 1.0 has no way to write most control characters, nor U+FFFE and U+FFFF. */
function escaped(text: string): string {
  return text
    .replace(/[\p{Cc}\p{Bidi_Control}\uFFFE\uFFFF]/gu, "\uFFFD")
    .replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}
