import type { CodePoints } from "../wire/codes.js";
import { formatName } from "../wire/name.js";
import { formatGenericRdata, formatRdata } from "../wire/rdata/codec.js";
import { formatType, formatTypeInStyle } from "../wire/rdata/registry.js";
import type { ResourceRecord } from "../wire/record.js";

interface RecordStyle {
  /** Write all RDATA in the form of RFC 3597, without comments. */
  readonly generic?: boolean;
  /** With these, a record that has a more readable form gets it as a comment. */
  readonly codePoints?: CodePoints;
}

/** One line of a master file, which BIND, NSD, Knot and ldns all read alike. */
export function formatRecord(
  { name, type, ttl, rdata }: ResourceRecord,
  { generic, codePoints }: RecordStyle = {},
): string {
  const data = generic ? formatGenericRdata(rdata) : formatRdata(type, rdata);
  const line = [formatName(name), ttl, "IN", formatTypeInStyle(type, {}), data].join(" ");
  if (generic || !codePoints) return line;
  const readable = `${formatType(type, codePoints)} ${formatRdata(type, rdata, { codePoints })}`;
  return line.endsWith(` ${readable}`) ? line : `${line} ; ${readable}`;
}
