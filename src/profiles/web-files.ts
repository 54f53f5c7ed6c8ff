// Where a published file lies under `www/`, and what its name says about it.

import { extname } from "node:path";
import { UserError } from "../common/problems.js";
import { toUtf8 } from "../common/text-encoding.js";
import { asBuffer } from "../wire/bytes.js";

export const JSON_CONTENT_TYPE = "application/json; charset=utf-8";
const MEDIA_TYPES: Readonly<Record<string, string | undefined>> = {
  ".json": JSON_CONTENT_TYPE,
  ".jsonld": "application/ld+json",
  ".yaml": "application/yaml",
  ".yml": "application/yaml",
  ".md": "text/markdown; charset=utf-8",
  ".txt": "text/plain; charset=utf-8",
};

export function mediaTypeOf(file: string): string {
  return MEDIA_TYPES[extname(file).toLowerCase()] ?? "application/octet-stream";
}

/** For a file that is named after its URL, which often has no ending. */
export function mediaTypeUnderWww(file: string, body: Uint8Array): string {
  try {
    if (
      MEDIA_TYPES[extname(file).toLowerCase()] === undefined &&
      JSON.parse(toUtf8(asBuffer(body)).toString()) instanceof Object
    )
      return JSON_CONTENT_TYPE;
  } catch {
    // Then it is not JSON.
  }
  return mediaTypeOf(file);
}

/** The file that a static web server would look for. */
export function segmentsOf(host: string, path: string): string[] {
  const segments = [host, ...path.replace(/\/$/, "/index.html").split("/").slice(1).map(percentDecoded)];
  if (segments.some((segment) => /^\.{0,2}$|[/\\\p{Cc}]/u.test(segment))) {
    throw new UserError(`https://${host}${path} cannot be written as a file`, "use a URL with a plain path");
  }
  return segments;
}

function percentDecoded(segment: string): string {
  return segment.replace(/(%[0-9a-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString());
}
