import { isIPv4, isIPv6 } from "node:net";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { InputError } from "../../../src/common/problems.js";
import { formatAddress, parseIpv4, parseIpv6 } from "../../../src/wire/address.js";
import { DEFAULT_CODE_POINTS as codePoints } from "../../../src/wire/codes.js";
import { WireError } from "../../../src/wire/errors.js";
import { decodeBase32Hex, encodeBase32Hex } from "../../../src/wire/rdata/base32.js";
import { canonicalRdata, validateRdata } from "../../../src/wire/rdata/codec.js";
import { formatType, parseType } from "../../../src/wire/rdata/registry.js";
import { readRecords } from "../../../src/zone/read.js";
import { formatRecord } from "../../../src/zone/write.js";
import { assertRoundTrip } from "../../fuzz/properties.js";
import { INVALID_RDATA, VALID_RDATA } from "../../support/rdata-samples.js";
import { hexOf, recordOf } from "../../support/zone-text.js";

test("a sample of every type reads back from each form in which it is written", () => {
  for (const sample of VALID_RDATA) assertRoundTrip(recordOf(sample));
});

test("invalid samples are refused", () => {
  for (const sample of INVALID_RDATA) expect(() => recordOf(sample), sample).toThrow(InputError);
});

describe("the drafts' mnemonics", () => {
  const fingerprint = "AB".repeat(32);

  test.each([
    ["DNST udp DOT", "TYPE65360 \\# 1 A0 ; DNST UDP DOT"],
    ["NSEC . A DNST", "NSEC . A TYPE65360 ; NSEC . A DNST"],
    ["SVCB 1 . adn=a.test", 'SVCB 1 . key65450="a.test" ; SVCB 1 . adn="a.test"'],
    [
      `SVCB 1 . fp_sha256=${fingerprint}`,
      `SVCB 1 . key65451="${"\\171".repeat(32)}" ; SVCB 1 . fp_sha256=${fingerprint}`,
    ],
    [
      "SVCB 1 . agent-protocols=a2a,anp agent-version=v3",
      'SVCB 1 . key65480="v3" key65481="a2a,anp" ; SVCB 1 . agent-version="v3" agent-protocols="a2a,anp"',
    ],
    ["HTTPS 1 . dohpath=/q{?dns}", 'HTTPS 1 . key7="/q{?dns}" ; HTTPS 1 . dohpath="/q{?dns}"'],
    ["HTTPS 1 . alpn=h2 port=443", "HTTPS 1 . alpn=h2 port=443"],
  ])("%s is exported by number, with the readable form as a comment", (text, written) => {
    expect(formatRecord(recordOf(text), { codePoints })).toBe(`x.example. 300 IN ${written}`);
  });

  test("follow the configured code points", () => {
    const moved = { dnst: 65400, adn: 65001, fpSha256: 65002 };
    const [dnst, svcb] = readRecords("a 1 DNST TCP\na 1 SVCB 1 . adn=a", { codePoints: moved });
    expect([dnst.type, hexOf(dnst.rdata), hexOf(svcb.rdata)]).toEqual([65400, "40", "000100fde9000161"]);
    expect([formatType(65400, moved), formatType(65400), parseType("DNST")]).toEqual(["DNST", "TYPE65400", undefined]);
  });
});

test("the generic style uses RFC 3597 for every type", () => {
  expect(formatRecord(recordOf("A 192.0.2.1"), { generic: true })).toBe("x.example. 300 IN A \\# 4 C0000201");
});

describe("canonical form (RFC 4034 §6.2, RFC 6840 §5.1)", () => {
  test.each([
    ["MX 65 Mail.Test.", "MX 65 mail.test."],
    ['NAPTR 1 1 S X+Y "" Next.', 'NAPTR 1 1 S X+Y "" next.'],
    ["RRSIG A 8 1 1 2 1 1 Test. QUFB", "RRSIG A 8 1 1 2 1 1 test. QUFB"],
    ["A6 64 ::4141 Prefix.", "A6 64 ::4141 prefix."],
  ])("%s becomes %s in a copy", (text, lowered) => {
    const { type, rdata } = recordOf(text);
    expect(hexOf(canonicalRdata(type, rdata))).toBe(hexOf(recordOf(lowered).rdata));
    expect(hexOf(rdata)).toBe(hexOf(recordOf(text).rdata));
  });

  test.each(["NSEC Next. A", "SVCB 1 Target.", "HINFO A B", "LP 1 Target.", "MX 65 mail."])("%s stays", (text) => {
    const { type, rdata } = recordOf(text);
    expect(canonicalRdata(type, rdata)).toBe(rdata);
  });
});

test("received RDATA is held to its layout, not to the rules for publishing", () => {
  const shortDigest = Buffer.from("00010802ab", "hex");
  expect(() => validateRdata(43, shortDigest)).not.toThrow();
  expect(() => validateRdata(43, shortDigest.subarray(0, 4))).toThrow(WireError);
  expect(() => validateRdata(codePoints.dnst, new Uint8Array(2), codePoints)).toThrow(WireError);
});

test.each([
  ["f", "CO"],
  ["fo", "CPNG"],
  ["foo", "CPNMU"],
  ["foob", "CPNMUOG"],
  ["foobar", "CPNMUOJ1E8"],
])("base32hex of %s is %s (RFC 4648 §10)", (text, encoded) => {
  expect(encodeBase32Hex(Buffer.from(text))).toBe(encoded);
  expect(decodeBase32Hex(encoded.toLowerCase())).toEqual(new TextEncoder().encode(text));
});

test("addresses are accepted as by Node, and mean what they do in a URL", () => {
  const pieces = fc.constantFrom(":", ":", "::", "0", "1", "fF", "1:2:3:", "abcd", "1.2.3.4", ".", "255", "256", "g");
  const texts = fc.oneof(
    fc.ipV4(),
    fc.ipV6(),
    fc.array(pieces).map((parts) => parts.join("")),
  );
  const host = (address: string) => new URL(`http://[${address}]`).host;
  const property = fc.property(texts, (text) => {
    const ipv6 = parseIpv6(text);
    expect(parseIpv4(text)?.join(".")).toBe(isIPv4(text) ? text : undefined);
    expect(ipv6 && host(formatAddress(ipv6))).toBe(isIPv6(text) ? host(text) : undefined);
  });
  fc.assert(property, { seed: 4291, numRuns: 5000 });
});
