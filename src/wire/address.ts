import { readU16, writeU16 } from "./bytes.js";
import { childName, isWithin, type Name, parseName } from "./name.js";

const [DOT, ZERO, COLON] = [0x2e, 0x30, 0x3a];

/** Dotted decimal only: "010.1" and its kin mean different things to different programs. */
export function parseIpv4(text: string): Uint8Array | undefined {
  const bytes = new Uint8Array(4);
  let at = 0;
  for (let index = 0; index < 4; index++) {
    if (index > 0 && text.charCodeAt(at++) !== DOT) return undefined;
    const start = at;
    let octet = 0;
    for (; digitAt(text, at) < 10; at++) octet = octet * 10 + digitAt(text, at);
    if (at === start || octet > 255 || (at > start + 1 && text.charCodeAt(start) === ZERO)) return undefined;
    bytes[index] = octet;
  }
  return at === text.length ? bytes : undefined;
}

/** RFC 4291 §2.2. */
export function parseIpv6(text: string): Uint8Array | undefined {
  const bytes = new Uint8Array(16);
  const gap = text.indexOf("::");
  if (gap < 0) return readGroups(text, bytes, 0, true) === 16 ? bytes : undefined;
  const headEnd = readGroups(text.slice(0, gap), bytes, 0, false);
  const end = headEnd === undefined ? undefined : readGroups(text.slice(gap + 2), bytes, headEnd, true);
  if (headEnd === undefined || end === undefined || end > 14) return undefined;
  const tailStart = 16 - (end - headEnd);
  return bytes.copyWithin(tailStart, headEnd, end).fill(0, headEnd, tailStart);
}

/** Stores colon-separated groups from `offset` on and returns the offset after them. */
function readGroups(text: string, bytes: Uint8Array, offset: number, mayEndInIpv4: boolean): number | undefined {
  if (text === "") return offset;
  for (let at = 0, next = offset; next < 16; next += 2) {
    const start = at;
    let group = 0;
    for (; digitAt(text, at) < 16; at++) group = group * 16 + digitAt(text, at);
    if (at === start || at > start + 4) return undefined;
    writeU16(bytes, next, group);
    if (at === text.length) return next + 2;
    if (text.charCodeAt(at++) === COLON) continue;
    const ipv4 = mayEndInIpv4 && next <= 12 ? parseIpv4(text.slice(start)) : undefined;
    if (ipv4) bytes.set(ipv4, next);
    return ipv4 && next + 4;
  }
  return undefined;
}

/** The value of a hexadecimal digit, and 16 for anything else. */
function digitAt(text: string, at: number): number {
  const code = at < text.length ? text.charCodeAt(at) : 0;
  if (code >= ZERO && code < ZERO + 10) return code - ZERO;
  const letter = (code | 0x20) - 0x61;
  return letter >= 0 && letter < 6 ? 10 + letter : 16;
}

/** Four bytes for IPv4, sixteen for IPv6. */
export function parseAddress(text: string): Uint8Array | undefined {
  return parseIpv4(text) ?? parseIpv6(text);
}

/** IPv6 comes out in the form of RFC 5952. */
export function formatAddress(bytes: Uint8Array): string {
  if (bytes.length === 4) return `${bytes[0]}.${bytes[1]}.${bytes[2]}.${bytes[3]}`;
  // §4.2: shorten the first of the longest runs of two or more zero groups.
  let [runStart, runEnd] = [0, 0];
  for (let start = 0, end = 0; start < 16; start = end + 2) {
    for (end = start; end < 16 && readU16(bytes, end) === 0; ) end += 2;
    if (end - start > Math.max(runEnd - runStart, 2)) [runStart, runEnd] = [start, end];
  }
  if (runEnd === 0) return hexGroups(bytes, 0, 16);
  const isMappedIpv4 = runStart === 0 && runEnd === 10 && readU16(bytes, 10) === 0xffff; // §5
  if (isMappedIpv4) return `::ffff:${formatAddress(bytes.subarray(12))}`;
  return `${hexGroups(bytes, 0, runStart)}::${hexGroups(bytes, runEnd, 16)}`;
}

function hexGroups(bytes: Uint8Array, start: number, end: number): string {
  let text = "";
  for (let at = start; at < end; at += 2) text += (at > start ? ":" : "") + readU16(bytes, at).toString(16);
  return text;
}

/** The address's name under `in-addr.<suffix>` (RFC 1035 §3.5) or `ip6.<suffix>` (RFC 3596 §2.5). */
export function reverseName(address: Uint8Array, suffix: Name = parseName("arpa")): Name {
  if (address.length === 4) return childName(suffix, ...[...address].reverse().map(String), "in-addr");
  return childName(suffix, ...[...Buffer.from(address).toString("hex")].reverse(), "ip6");
}

const REVERSE_TREES = [parseName("in-addr.arpa"), parseName("ip6.arpa")];

export function isReverseName(name: Name): boolean {
  return REVERSE_TREES.some((tree) => isWithin(name, tree));
}
