import { readU16 } from "./bytes.js";
import { childName, type Name, parseName } from "./name.js";

const IPV4 = /^(0|[1-9]\d{0,2})\.(0|[1-9]\d{0,2})\.(0|[1-9]\d{0,2})\.(0|[1-9]\d{0,2})$/;
const IPV6_GROUP = /^[0-9a-f]{1,4}$/i;

/** Dotted decimal only: "010.1" and its kin mean different things to different programs. */
export function parseIpv4(text: string): Uint8Array | undefined {
  const match = IPV4.exec(text);
  if (!match) return undefined;
  const bytes = new Uint8Array(4);
  for (let index = 0; index < 4; index++) {
    const octet = Number(match[index + 1]);
    if (octet > 255) return undefined;
    bytes[index] = octet;
  }
  return bytes;
}

/** RFC 4291 §2.2. */
export function parseIpv6(text: string): Uint8Array | undefined {
  const halves = text.split("::");
  if (halves.length > 2) return undefined;
  const head = groupBytes(halves[0], halves.length === 1);
  const tail = groupBytes(halves[1] ?? "", true);
  if (!head || !tail) return undefined;
  if (halves.length === 1 ? head.length !== 16 : head.length + tail.length > 14) return undefined;
  const bytes = new Uint8Array(16);
  bytes.set(head);
  bytes.set(tail, 16 - tail.length);
  return bytes;
}

function groupBytes(text: string, mayEndInIpv4: boolean): number[] | undefined {
  if (text === "") return [];
  const groups = text.split(":");
  const ipv4 = mayEndInIpv4 ? parseIpv4(groups[groups.length - 1]) : undefined;
  if (ipv4) groups.pop();
  const bytes: number[] = [];
  for (const group of groups) {
    if (!IPV6_GROUP.test(group)) return undefined;
    const value = Number.parseInt(group, 16);
    bytes.push(value >> 8, value & 0xff);
  }
  return ipv4 ? [...bytes, ...ipv4] : bytes;
}

/** Four bytes for IPv4, sixteen for IPv6. */
export function parseAddress(text: string): Uint8Array | undefined {
  return parseIpv4(text) ?? parseIpv6(text);
}

/** IPv6 comes out in the form of RFC 5952. */
export function formatAddress(bytes: Uint8Array): string {
  if (bytes.length === 4) return bytes.join(".");
  const groups = Array.from({ length: 8 }, (_, index) => readU16(bytes, 2 * index).toString(16));
  const full = groups.join(":");
  if (full.startsWith("0:0:0:0:0:ffff:")) return `::ffff:${bytes.subarray(12).join(".")}`; // §5
  // §4.2: shorten the first of the longest runs of two or more zero groups.
  let longest = { start: 0, length: 1 };
  for (let start = 0; start < 8; start++) {
    let length = 0;
    while (groups[start + length] === "0") length++;
    if (length > longest.length) longest = { start, length };
  }
  if (longest.length === 1) return full;
  return `${groups.slice(0, longest.start).join(":")}::${groups.slice(longest.start + longest.length).join(":")}`;
}

/** The address's name under `in-addr.<suffix>` (RFC 1035 §3.5) or `ip6.<suffix>` (RFC 3596 §2.5). */
export function reverseName(address: Uint8Array, suffix: Name = parseName("arpa")): Name {
  if (address.length === 4) return childName(suffix, ...[...address].reverse().map(String), "in-addr");
  return childName(suffix, ...[...Buffer.from(address).toString("hex")].reverse(), "ip6");
}
