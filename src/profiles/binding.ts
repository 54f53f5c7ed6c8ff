// The values of the SvcParams that several profiles use (RFC 9460 §7).
import { readU16 } from "../wire/bytes.js";
import { SvcKey, type SvcParams } from "../wire/rdata/svcb.js";
import { decodeTxt, encodeTxt } from "../wire/rdata/values.js";

export function portValue(port: number): Uint8Array {
  return Uint8Array.of(port >> 8, port & 0xff);
}

export function portOf(params: SvcParams): number | undefined {
  const value = params.get(SvcKey.port);
  return value && readU16(value, 0);
}

/** The wire form is that of TXT: each id after its length. */
export function alpnValue(ids: readonly string[]): Uint8Array {
  return encodeTxt(ids.map((id) => Buffer.from(id)));
}

export function alpnOf(params: SvcParams): string[] | undefined {
  const value = params.get(SvcKey.alpn);
  return value && decodeTxt(value).map((id) => Buffer.from(id).toString());
}

export function textOf(params: SvcParams, key: number): string | undefined {
  const value = params.get(key);
  return value && Buffer.from(value).toString();
}

/** `ipv4hint` and `ipv6hint`, each only if there is an address for it. */
export function hintParams(addresses: readonly Uint8Array[]): [key: number, value: Uint8Array][] {
  const ofLength = (length: number): Uint8Array => Buffer.concat(addresses.filter((bytes) => bytes.length === length));
  const hints: [number, Uint8Array][] = [
    [SvcKey.ipv4hint, ofLength(4)],
    [SvcKey.ipv6hint, ofLength(16)],
  ];
  return hints.filter(([, value]) => value.length > 0);
}
