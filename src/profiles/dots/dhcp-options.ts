// The DHCP options of RFC 8973 §5, read by the client rules of §5.1.3 and §5.2.3.

import { orElse, UserError } from "../../common/problems.js";
import { formatAddress } from "../../wire/address.js";
import { isMulticastOrLoopback, unmapped } from "../../wire/address-range.js";
import { readU16 } from "../../wire/bytes.js";
import { type Name, nameAt, ROOT } from "../../wire/name.js";
import { fixedSizeItems } from "../../wire/rdata/svcb.js";

export const DotsOption = { V4_NAME: 147, V4_ADDRESSES: 148, V6_NAME: 141, V6_ADDRESSES: 142 } as const;

/** A peer as configuration gives it. With neither a name nor addresses, it gives none. */
export interface ConfiguredPeer {
  /** The reference identifier. */
  readonly name?: Name;
  /** In order of preference. */
  readonly addresses: readonly string[];
}

const PAD = 0;
const END = 255;
const MAGIC_COOKIE = Buffer.of(99, 130, 83, 99);
/** Each instance's value, by option code. */
type Options = Map<number, Uint8Array[]>;

/** Reads the options field of a DHCPv4 message (RFC 2132 §2), with or without its magic cookie. */
export function decodeDhcp4(field: Uint8Array): ConfiguredPeer {
  const options: Options = new Map();
  let at = MAGIC_COOKIE.equals(field.subarray(0, MAGIC_COOKIE.length)) ? MAGIC_COOKIE.length : 0;
  while (at < field.length && field[at] !== END) {
    at = field[at] === PAD ? at + 1 : takeValue(options, field[at], field, at + 2, field[at + 1]);
  }
  // Only the addresses are a concatenation-requiring option (RFC 3396). Of several names, the first counts.
  const addresses = Buffer.concat(options.get(DotsOption.V4_ADDRESSES) ?? []);
  return { name: firstName(options.get(DotsOption.V4_NAME)?.[0]), addresses: validAddresses(addresses, 4) };
}

/** Reads the options of a DHCPv6 message (RFC 8415 §21.1). */
export function decodeDhcp6(field: Uint8Array): ConfiguredPeer {
  const options: Options = new Map();
  for (let at = 0; at < field.length; )
    at = takeValue(options, readU16(field, at), field, at + 4, readU16(field, at + 2));
  const addresses = options.get(DotsOption.V6_ADDRESSES)?.[0] ?? new Uint8Array();
  return { name: firstName(options.get(DotsOption.V6_NAME)?.[0]), addresses: validAddresses(addresses, 16) };
}

/** Returns the offset after the value. */
function takeValue(options: Options, code: number, field: Uint8Array, start: number, length = 0): number {
  const end = start + length;
  if (end > field.length)
    throw new UserError(`DHCP option ${code} is cut short`, "give whole options: code, length and value");
  options.set(code, [...(options.get(code) ?? []), field.subarray(start, end)]);
  return end;
}

/** RFC 8415 §10: uncompressed, and ending in the root label. */
function firstName(value: Uint8Array | undefined): Name | undefined {
  const name =
    value &&
    orElse(
      () => nameAt(value),
      () => undefined,
    );
  return name === ROOT ? undefined : name;
}

function validAddresses(value: Uint8Array, size: number): string[] {
  if (value.length % size !== 0) return [];
  return fixedSizeItems(value, size)
    .map(unmapped) // §5.1.2
    .filter((address) => !isMulticastOrLoopback(address))
    .map(formatAddress);
}
