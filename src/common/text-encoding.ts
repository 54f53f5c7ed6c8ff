import { UserError } from "./problems.js";

const SAVE_AS_UTF8 = "save the file as UTF-8";
const SAMPLE_BYTES = 512;
/** In hexadecimal: a byte-order mark or an ASCII character, in either byte order. */
const UTF32_START = /^(fffe0000|0000feff|[2-7].000000|000000[2-7].)$/;

/**
 * The text of a file as UTF-8 without a byte-order mark. UTF-16 is transcoded, with or without a mark. Any other
 * bytes come back as they are, since only their reader knows whether a legacy code page matters.
 */
export function toUtf8(bytes: Buffer): Buffer {
  const start = bytes.toString("hex", 0, 4);
  if (start.startsWith("efbbbf")) return bytes.subarray(3);
  if (UTF32_START.test(start)) throw new UserError("the file is in UTF-32", SAVE_AS_UTF8);
  if (start.startsWith("fffe")) return fromUtf16(bytes, "utf-16le");
  if (start.startsWith("feff")) return fromUtf16(bytes, "utf-16be");
  const encoding = unmarkedUtf16(bytes.subarray(0, SAMPLE_BYTES));
  return encoding ? fromUtf16(bytes, encoding) : bytes;
}

/** In UTF-16 every ASCII character has a zero byte, always on the same side. Other text has next to none. */
function unmarkedUtf16(sample: Buffer): string | undefined {
  const zerosOn = (side: number): number => sample.filter((byte, at) => byte === 0 && at % 2 === side).length;
  const lead = zerosOn(1) - zerosOn(0);
  if (Math.abs(lead) <= sample.length / 8) return undefined;
  return lead > 0 ? "utf-16le" : "utf-16be";
}

function fromUtf16(bytes: Buffer, encoding: string): Buffer {
  try {
    return Buffer.from(new TextDecoder(encoding, { fatal: true }).decode(bytes));
  } catch {
    throw new UserError("the file looks like UTF-16 but cannot be read as such", SAVE_AS_UTF8);
  }
}
