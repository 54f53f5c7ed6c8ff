// Fields that describe networks and endpoints, most with a layout that depends on an earlier byte.
import { formatAddress } from "../../address.js";
import { readU16, toByteString } from "../../bytes.js";
import { TextError, WireError } from "../../errors.js";
import type { Field } from "../descriptor.js";
import { DnstFlag } from "../values.js";
import { invalid, MAX_U8, mnemonicValue, parseBase64, parseHex, parseInteger } from "../words.js";
import {
  formatFields,
  ipv4,
  ipv6,
  joinWords,
  name,
  parseAddressWord,
  skipBytes,
  skipCounted,
  skipFields,
  u8,
  writeCounted,
} from "./basic.js";
import { formatBase64, formatHex } from "./binary.js";

const FAMILY_BYTES: Readonly<Record<number, number | undefined>> = { 1: 4, 2: 16 };

/** One item of APL (RFC 3123 §4). */
export const addressPrefix: Field = {
  parse(text, out) {
    const word = text.next("prefix");
    const [, negated, family, address, prefix] = /^(!?)0*([12]):(.*)\/(\d+)$/.exec(word) ?? [];
    if (!family) throw invalid(word, "address prefix", "write it as in 1:192.0.2.0/24 or !2:2001:db8::/32");
    const bytes = parseAddressWord(address, family === "1" ? 4 : 16);
    const length = bytes.findLastIndex((byte) => byte !== 0) + 1;
    out.u16(Number(family)).u8(parseInteger(prefix, "prefix length", bytes.length * 8));
    out.u8(negated ? 0x80 | length : length).range(bytes, 0, length);
  },
  skip(bytes, at, end) {
    const length = bytes[at + 3] & 0x7f;
    const next = skipBytes(at, 4 + length, end);
    const size = FAMILY_BYTES[readU16(bytes, at)];
    if ((length > 0 && bytes[next - 1] === 0) || (size && (length > size || bytes[at + 2] > size * 8))) {
      throw new WireError("an address prefix is malformed");
    }
    return next;
  },
  format(bytes) {
    const family = readU16(bytes, 0);
    const size = FAMILY_BYTES[family];
    if (!size) return undefined;
    const address = new Uint8Array(size);
    address.set(bytes.subarray(4));
    return `${bytes[3] & 0x80 ? "!" : ""}${family}:${formatAddress(address)}/${bytes[2]}`;
  },
};

const noGateway: Field = {
  parse(text) {
    const word = text.next("gateway");
    if (word !== ".") throw invalid(word, "gateway of type 0", "write a dot, or correct the type");
  },
  skip: (_bytes, at) => at,
  format: () => ".",
};

/** By gateway type (RFC 4025 §2.3) or relay type (RFC 8777 §4.2.3). */
const GATEWAYS: readonly Field[] = [noGateway, ipv4, ipv6, name("gateway")];
const gatewayType = u8("gateway type");
const keyAlgorithm = u8("algorithm");

/** IPSECKEY's gateway type, algorithm and gateway. */
export const ipsecGateway: Field = {
  parse(text, out) {
    const type = parseInteger(text.next("gateway type"), "gateway type", GATEWAYS.length - 1);
    keyAlgorithm.parse(text, out.u8(type));
    GATEWAYS[type].parse(text, out);
  },
  skip(bytes, at, end) {
    skipBytes(at, 2, end);
    if (bytes[at] >= GATEWAYS.length) throw new WireError(`the gateway type ${bytes[at]} is unknown`);
    return skipFields([gatewayType, keyAlgorithm, GATEWAYS[bytes[at]]], bytes, at, end);
  },
  format: (bytes, style) => formatFields([gatewayType, keyAlgorithm, GATEWAYS[bytes[0]]], bytes, style),
};

/** AMTRELAY's discovery bit, relay type and relay. */
export const amtRelay: Field = {
  parse(text, out) {
    const discovery = parseInteger(text.next("discovery bit"), "discovery bit", 1);
    const type = parseInteger(text.next("relay type"), "relay type", GATEWAYS.length - 1);
    out.u8((discovery << 7) | type);
    // BIND 9.18 writes no dot for type 0.
    if (type > 0 || !text.done) GATEWAYS[type].parse(text, out);
  },
  skip(bytes, at, end) {
    const start = skipBytes(at, 1, end);
    return GATEWAYS.at(bytes[at] & 0x7f)?.skip(bytes, start, end) ?? end;
  },
  format(bytes, style) {
    const type = bytes[0] & 0x7f;
    return joinWords([`${bytes[0] >> 7} ${type}`, GATEWAYS.at(type)?.format(bytes.subarray(1), style)]);
  },
};

/** HIP's algorithm, host identity tag and key, whose lengths come first on the wire (RFC 8005 §5). */
export const hostIdentity: Field = {
  parse(text, out) {
    const algorithm = parseInteger(text.next("algorithm"), "algorithm", MAX_U8);
    const tag = parseHex(text.next("host identity tag"), "host identity tag");
    const key = parseBase64(text.next("public key"), "public key");
    if (tag.length > MAX_U8)
      throw new TextError(`the host identity tag has ${tag.length} bytes`, `shorten it to ${MAX_U8}`);
    out.u8(tag.length).u8(algorithm).u16(key.length).bytes(tag).bytes(key);
  },
  skip(bytes, at, end) {
    const start = skipBytes(at, 4, end);
    const [tagLength, keyLength] = [bytes[at], readU16(bytes, at + 2)];
    if (tagLength === 0 || keyLength === 0) throw new WireError("the host identity tag or key is empty");
    return skipBytes(start, tagLength + keyLength, end);
  },
  format: (bytes) =>
    `${bytes[1]} ${formatHex(bytes.subarray(4, 4 + bytes[0]))} ${formatBase64(bytes.subarray(4 + bytes[0]))}`,
};

const CAA_TAG = /^[a-z0-9]+$/i;

/** RFC 8659 §4.1. */
export const caaTag: Field = {
  parse(text, out) {
    const word = text.next("tag");
    if (!CAA_TAG.test(word)) throw invalid(word, "CAA tag", "write letters and digits without quotes, as in issue");
    writeCounted(out, word, "tag");
  },
  skip(bytes, at, end) {
    const next = skipCounted(bytes, at, end);
    if (!CAA_TAG.test(toByteString(bytes, at + 1, next))) throw new WireError("the CAA tag is not letters and digits");
    return next;
  },
  format: (bytes) => toByteString(bytes, 1),
};

/** The one octet of DNST. */
export const transports: Field = {
  parse(text, out) {
    let flags = 0;
    do {
      const word = text.next("transport (UDP, TCP or DOT)");
      const flag = mnemonicValue(word, DnstFlag);
      if (flag === undefined) throw invalid(word, "DNST transport", "write one or more of UDP, TCP and DOT");
      flags |= flag;
    } while (!text.done);
    out.u8(flags);
  },
  skip: (_bytes, at, end) => skipBytes(at, 1, end),
  format([flags]) {
    const named = Object.entries(DnstFlag).filter(([, flag]) => flags & flag);
    const hasOnlyNamedFlags = flags !== 0 && named.reduce((sum, [, flag]) => sum | flag, 0) === flags;
    return hasOnlyNamedFlags ? named.map(([word]) => word).join(" ") : undefined;
  },
};
