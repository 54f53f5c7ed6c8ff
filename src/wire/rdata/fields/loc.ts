// The LOC record (RFC 1876).
import { type ByteString, readU32 } from "../../bytes.js";
import { WireError } from "../../errors.js";
import type { Field, RdataText } from "../descriptor.js";
import { invalid, MAX_U32, parseInteger } from "../words.js";
import { skipBytes } from "./basic.js";

interface Axis {
  readonly what: string;
  readonly maxDegrees: number;
  /** The positive direction, then the negative. */
  readonly letters: readonly [string, string];
}

const LATITUDE: Axis = { what: "latitude", maxDegrees: 90, letters: ["N", "S"] };
const LONGITUDE: Axis = { what: "longitude", maxDegrees: 180, letters: ["E", "W"] };

// Angles are thousandths of a second of arc from 2^31. Lengths are centimetres, the altitude from 100 km down.
const [MINUTE, DEGREE, ZERO_ANGLE] = [60_000, 3_600_000, 2 ** 31];
const ZERO_ALTITUDE = 10_000_000;
const MAX_SIZE = 9e9;
const SIZES = [
  { what: "size", fallback: 100 },
  { what: "horizontal precision", fallback: 1_000_000 },
  { what: "vertical precision", fallback: 1000 },
];

/** A decimal number times 10^places, and NaN if it has more places. */
function scaled(word: ByteString, places: number): number {
  const [, whole = "", fraction = ""] = /^(\d*)(?:\.(\d*))?$/.exec(word) ?? [];
  return whole + fraction === "" || fraction.length > places
    ? Number.NaN
    : Number(whole + fraction.padEnd(places, "0"));
}

function parseAngle(text: RdataText, { what, maxDegrees, letters }: Axis): number {
  const atLetter = (): boolean => /^[a-z]/i.test(text.peek() ?? "");
  let angle = DEGREE * parseInteger(text.next(what), `number of degrees of ${what}`, maxDegrees);
  if (!atLetter()) angle += MINUTE * parseInteger(text.next(what), `number of minutes of ${what}`, 59);
  if (!atLetter()) {
    const word = text.next(what);
    const thousandths = scaled(word, 3);
    if (!(thousandths < MINUTE)) throw invalid(word, `number of seconds of ${what}`, "write 0 to 59.999");
    angle += thousandths;
  }
  const letter = text.next(`direction of the ${what}`);
  const direction = letters.indexOf(letter.toUpperCase());
  if (direction < 0) throw invalid(letter, `direction of ${what}`, `write ${letters.join(" or ")}`);
  if (angle > maxDegrees * DEGREE)
    throw invalid(formatAngle(ZERO_ANGLE + angle, [letter, letter]), what, `stay within ${maxDegrees} degrees`);
  return direction === 0 ? ZERO_ANGLE + angle : ZERO_ANGLE - angle;
}

function formatAngle(value: number, letters: Axis["letters"]): string {
  const angle = Math.abs(value - ZERO_ANGLE);
  const [degrees, minutes] = [Math.floor(angle / DEGREE), Math.floor((angle % DEGREE) / MINUTE)];
  return `${degrees} ${minutes} ${((angle % MINUTE) / 1000).toFixed(3)} ${letters[value < ZERO_ANGLE ? 1 : 0]}`;
}

function parseLength(word: ByteString, what: string, min: number, max: number): number {
  const length = (word.startsWith("-") ? -1 : 1) * scaled(word.replace(/^[-+]|m$/gi, ""), 2);
  if (length >= min && length <= max) return length;
  throw invalid(word, what, `write ${formatLength(min)} to ${formatLength(max)}`);
}

function formatLength(centimetres: number): string {
  return `${(centimetres / 100).toFixed(2)}m`;
}

/** One digit and a power of ten. Further digits are dropped, as in RFC 1876 Appendix A. */
function encodeSize(centimetres: number): number {
  const digits = String(centimetres);
  return (Number(digits[0]) << 4) | (digits.length - 1);
}

function decodeSize(byte: number): number {
  return (byte >> 4) * 10 ** (byte & 15);
}

export const location: Field = {
  parse(text, out) {
    const [latitude, longitude] = [parseAngle(text, LATITUDE), parseAngle(text, LONGITUDE)];
    const altitude = parseLength(text.next("altitude"), "altitude", -ZERO_ALTITUDE, MAX_U32 - ZERO_ALTITUDE);
    out.u8(0);
    for (const { what, fallback } of SIZES) {
      out.u8(encodeSize(text.done ? fallback : parseLength(text.next(what), what, 0, MAX_SIZE)));
    }
    out
      .u32(latitude)
      .u32(longitude)
      .u32(ZERO_ALTITUDE + altitude);
  },
  skip(bytes, at, end) {
    skipBytes(at, 1, end);
    if (bytes[at] !== 0) return end; // §2: nothing may be assumed about other versions.
    const next = skipBytes(at, 16, end);
    const sizesFit = bytes
      .subarray(at + 1, at + 4)
      .every((byte) => byte < 0xa0 && (byte & 15) < 10 && encodeSize(decodeSize(byte)) === byte);
    const fits = (offset: number, { maxDegrees }: Axis): boolean =>
      Math.abs(readU32(bytes, at + offset) - ZERO_ANGLE) <= maxDegrees * DEGREE;
    if (!sizesFit || !fits(4, LATITUDE) || !fits(8, LONGITUDE)) throw new WireError("the location is out of range");
    return next;
  },
  format(bytes) {
    if (bytes[0] !== 0) return undefined;
    const lengths = [readU32(bytes, 12) - ZERO_ALTITUDE, ...[...bytes.subarray(1, 4)].map(decodeSize)];
    const angles = [
      formatAngle(readU32(bytes, 4), LATITUDE.letters),
      formatAngle(readU32(bytes, 8), LONGITUDE.letters),
    ];
    return [...angles, ...lengths.map(formatLength)].join(" ");
  },
};
