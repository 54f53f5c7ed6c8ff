// Every record type that zonecast knows, one descriptor each.
import { type CodePoints, Type } from "../codes.js";
import type { Field, RecordType, TextStyle, TypeNames } from "./descriptor.js";
import {
  coded,
  duration,
  ipv4,
  ipv6,
  longString,
  name,
  optional,
  repeated,
  string,
  u8,
  u16,
  u32,
} from "./fields/basic.js";
import { base64, hex, hexGroups, opaque, orDash, salt } from "./fields/binary.js";
import { nxtBitmap, typeBitmap, typeCode } from "./fields/bitmaps.js";
import {
  algorithm,
  certificateType,
  digestType,
  keyFlags,
  keyProtocol,
  nextHashedOwner,
  time,
} from "./fields/dnssec.js";
import { a6Suffix, atmAddress, ipProtocol, nsap, services } from "./fields/historic.js";
import { location } from "./fields/loc.js";
import { addressPrefix, amtRelay, caaTag, hostIdentity, ipsecGateway, transports } from "./fields/network.js";
import { checkSvcb, svcParams } from "./fields/svc-params.js";
import * as safe from "./portability.js";
import * as rules from "./rules.js";
import { decimalValue, MAX_U16 } from "./words.js";

const typeNames: TypeNames = { parse: parseType, format: formatTypeInStyle };

type Trait = Pick<RecordType, "names" | "isPortable" | "check">;
const compressed: Trait = { names: "compressed" };
const lowered: Trait = { names: "lowered" };
const portable: Trait = { isPortable: () => true };
const portableIf = (isPortable: Trait["isPortable"]): Trait => ({ isPortable });

function type(code: number, mnemonic: string, fields: readonly Field[], ...traits: Trait[]): RecordType {
  return Object.assign(
    { code, mnemonic, fields, names: undefined, isPortable: undefined, check: undefined },
    ...traits,
  );
}

const target = name("target");
const preference = u16("preference");
const keyTag = u16("key tag");
const types = typeBitmap(typeNames);
const locator64 = hexGroups("64-bit value", 4, 2, ":");

const SOA = [
  name("primary server"),
  name("mailbox"),
  u32("serial"),
  ...["refresh time", "retry time", "expire time", "minimum TTL"].map(duration),
];
const TXT = [repeated(string("text"), 1)];
const KEY_HEAD = [keyFlags, keyProtocol, algorithm];
const DNSKEY = [...KEY_HEAD, base64("public key")];
const DS = [keyTag, algorithm, digestType, hex("digest")];
const RRSIG = [
  typeCode(typeNames),
  algorithm,
  u8("label count"),
  duration("original TTL"),
  time("expiration time"),
  time("inception time"),
  keyTag,
  name("signer"),
  base64("signature"),
];
const NSEC3PARAM = [u8("hash algorithm"), u8("flags value"), u16("iteration count"), salt];
const NAPTR = [
  u16("order"),
  preference,
  string("flags string"),
  string("service"),
  string("regexp"),
  name("replacement"),
];
const TLSA = [u8("certificate usage"), u8("selector"), u8("matching type"), hex("association data")];
const SSHFP = [u8("algorithm"), u8("fingerprint type"), optional(hex("fingerprint"))];
const ZONEMD = [u32("serial"), u8("scheme"), u8("hash algorithm"), hex("digest")];
const SVCB = [u16("priority"), target, svcParams];

const TYPES: readonly RecordType[] = [
  type(1, "A", [ipv4], portable),
  type(2, "NS", [name("name server")], portable, compressed),
  type(3, "MD", [target], compressed),
  type(4, "MF", [target], compressed),
  type(5, "CNAME", [target], portable, compressed),
  type(6, "SOA", SOA, portable, compressed),
  type(7, "MB", [target], compressed),
  type(8, "MG", [target], compressed),
  type(9, "MR", [target], compressed),
  type(10, "NULL", [opaque]),
  type(11, "WKS", [ipv4, ipProtocol, services]),
  type(12, "PTR", [target], portable, compressed),
  type(13, "HINFO", [string("CPU"), string("operating system")], portable),
  type(14, "MINFO", [name("responsible mailbox"), name("error mailbox")], portable, compressed),
  type(15, "MX", [preference, name("mail server")], portable, compressed),
  type(16, "TXT", TXT, portable),
  type(17, "RP", [name("mailbox"), name("TXT name")], portable, lowered),
  type(18, "AFSDB", [u16("subtype"), target], portable, lowered),
  type(19, "X25", [string("PSDN address")], { check: rules.checkX25 }),
  type(20, "ISDN", [string("ISDN address"), optional(string("subaddress"))]),
  type(21, "RT", [preference, target], portable, lowered),
  type(22, "NSAP", [nsap]),
  type(23, "NSAP-PTR", [target]),
  type(24, "SIG", RRSIG, lowered),
  type(25, "KEY", [...KEY_HEAD, optional(base64("public key"))], portableIf(safe.longerThan(4)), {
    check: rules.checkKey,
  }),
  type(26, "PX", [preference, name("RFC 822 domain"), name("X.400 domain")], lowered),
  type(27, "GPOS", [string("longitude"), string("latitude"), string("altitude")]),
  type(28, "AAAA", [ipv6], portable),
  type(29, "LOC", [location], portable),
  type(30, "NXT", [name("next name"), nxtBitmap(typeNames)], lowered),
  type(31, "EID", [hex("endpoint identifier")]),
  type(32, "NIMLOC", [hex("locator")]),
  type(33, "SRV", [u16("priority"), u16("weight"), u16("port"), target], portable, lowered),
  type(34, "ATMA", [atmAddress]),
  type(35, "NAPTR", NAPTR, portable, lowered, { check: rules.checkNaptr }),
  type(36, "KX", [preference, target], portable, lowered),
  type(37, "CERT", [certificateType, keyTag, algorithm, base64("certificate")], portableIf(safe.cert)),
  type(38, "A6", [a6Suffix, optional(name("prefix name"))], lowered, { check: rules.checkA6 }),
  type(39, "DNAME", [target], portable, lowered),
  type(40, "SINK", [u8("meaning"), u8("coding"), u8("subcoding"), optional(base64("data field"))]),
  type(42, "APL", [repeated(addressPrefix, 0)], portable),
  type(43, "DS", DS, portable, { check: rules.checkDs }),
  type(44, "SSHFP", SSHFP, portableIf(safe.longerThan(2)), { check: rules.checkSshfp }),
  type(45, "IPSECKEY", [u8("precedence"), ipsecGateway, optional(base64("public key"))], portableIf(safe.ipseckey)),
  type(46, "RRSIG", RRSIG, portableIf(safe.rrsig), lowered, { check: rules.checkRrsig }),
  type(47, "NSEC", [name("next name"), types], portableIf(safe.nsec), { check: rules.checkNsec }),
  type(48, "DNSKEY", DNSKEY, portable),
  type(49, "DHCID", [base64("identifier")], portable),
  type(50, "NSEC3", [...NSEC3PARAM, nextHashedOwner, types], portableIf(safe.nsec3), { check: rules.checkNsec3 }),
  type(51, "NSEC3PARAM", NSEC3PARAM, portable),
  type(52, "TLSA", TLSA, portable),
  type(53, "SMIMEA", TLSA, portable),
  type(55, "HIP", [hostIdentity, repeated(name("rendezvous server"), 0)]),
  type(56, "NINFO", TXT),
  type(57, "RKEY", DNSKEY, { check: rules.checkRkey }),
  type(58, "TALINK", [name("previous name"), name("next name")]),
  type(59, "CDS", DS, portable, { check: rules.checkDs }),
  type(60, "CDNSKEY", DNSKEY, portable),
  type(61, "OPENPGPKEY", [base64("public key")], portable),
  type(62, "CSYNC", [u32("serial"), u16("flags value"), types], portableIf(safe.csync)),
  type(63, "ZONEMD", ZONEMD, portable, { check: rules.checkZonemd }),
  type(64, "SVCB", SVCB, portableIf(safe.svcb), { check: checkSvcb }),
  type(65, "HTTPS", SVCB, portableIf(safe.svcb), { check: checkSvcb }),
  type(66, "DSYNC", [typeCode(typeNames), coded("scheme", 1, { NOTIFY: 1 }), u16("port"), target]),
  type(67, "HHIT", [base64("data field")]),
  type(68, "BRID", [base64("data field")]),
  type(99, "SPF", TXT, portable),
  type(100, "UINFO", [opaque]),
  type(101, "UID", [opaque]),
  type(102, "GID", [opaque]),
  type(103, "UNSPEC", [opaque]),
  type(104, "NID", [preference, locator64], portable),
  type(105, "L32", [preference, ipv4], portable),
  type(106, "L64", [preference, locator64], portable),
  type(107, "LP", [preference, target], portable),
  type(108, "EUI48", [hexGroups("EUI-48 address", 6, 1, "-")], portable),
  type(109, "EUI64", [hexGroups("EUI-64 address", 8, 1, "-")], portable),
  type(256, "URI", [u16("priority"), u16("weight"), longString("URI")], portable),
  type(257, "CAA", [u8("flags value"), caaTag, longString("value")], portableIf(safe.caa)),
  type(258, "AVC", TXT),
  type(259, "DOA", [
    u32("enterprise"),
    u32("type"),
    u8("location"),
    string("media type"),
    orDash(base64("data field")),
  ]),
  type(260, "AMTRELAY", [u8("precedence"), amtRelay]),
  type(261, "RESINFO", TXT),
  type(262, "WALLET", TXT),
  type(32768, "TA", DS, { check: rules.checkDs }),
  type(32769, "DLV", DS, { check: rules.checkDs }),
];

const BY_CODE = new Map(TYPES.map((descriptor) => [descriptor.code, descriptor]));
// `Type` adds the meta types (RFC 6895 §3.1), which have a name but no descriptor.
const CODES = new Map<string, number>([
  ...Object.entries(Type),
  ...TYPES.map(({ mnemonic, code }) => [mnemonic, code] as const),
]);
const MNEMONICS = new Map([...CODES].map(([mnemonic, code]) => [code, mnemonic]));

const DNST = "DNST";
const dnstByCode = new Map<number, RecordType>();

function dnstType(code: number): RecordType {
  const descriptor = dnstByCode.get(code) ?? type(code, DNST, [transports]);
  dnstByCode.set(code, descriptor);
  return descriptor;
}

/** Undefined for meta types and unknown types, whose RDATA is opaque. */
export function recordType(code: number, codePoints?: CodePoints): RecordType | undefined {
  return code === codePoints?.dnst ? dnstType(code) : BY_CODE.get(code);
}

/** Reads a mnemonic or TYPEnnn in any letter case. */
export function parseType(text: string, codePoints?: CodePoints): number | undefined {
  const known = CODES.get(text);
  if (known !== undefined) return known;
  const upper = text.toUpperCase();
  if (upper === DNST) return codePoints?.dnst;
  const numbered = upper.startsWith("TYPE") ? decimalValue(upper, "TYPE".length) : Number.NaN;
  return numbered <= MAX_U16 ? numbered : CODES.get(upper);
}

export function formatType(code: number, codePoints?: CodePoints): string {
  return code === codePoints?.dnst ? DNST : (MNEMONICS.get(code) ?? `TYPE${code}`);
}

/** As `formatType`, but a style without code points gets only the mnemonics that other servers read. */
export function formatTypeInStyle(code: number, { codePoints }: TextStyle): string {
  return codePoints || BY_CODE.get(code)?.isPortable ? formatType(code, codePoints) : `TYPE${code}`;
}

/** The part of a type's layout in which a message may hold compression pointers. */
export function fieldsToLastName(type: number): readonly Field[] {
  const fields = recordType(type)?.fields ?? [];
  return fields.slice(0, fields.findLastIndex(({ isName }) => isName) + 1);
}
