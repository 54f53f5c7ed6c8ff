import { describe, expect, test } from "vitest";
import { InputError } from "../../../src/common/problems.js";
import { readRecords } from "../../../src/zone/read.js";
import { loadZoneText, memoryFiles, ZONE_HEAD } from "../../support/zone-text.js";

const load = (body: string | Buffer, contents = {}) =>
  loadZoneText(Buffer.concat([Buffer.from(ZONE_HEAD), Buffer.from(body)]), { files: memoryFiles(contents) });
const linesOf = (body: string | Buffer, contents = {}) => load(body, contents).lines.slice(2);
const latin1 = (text: string) => Buffer.from(text, "latin1");

describe("files as people save them", () => {
  const text = `${ZONE_HEAD}www 60 IN A 192.0.2.1 ; Büro\n TXT ( "à\u00a0b"\n c )\n`;
  const utf16 = (marked: string) => Buffer.from(marked, "utf16le");

  test.each([
    ["a byte-order mark", `\ufeff${text}`],
    ["a byte-order mark in the middle", text.replace("www", "\ufeffwww")],
    ["UTF-16 LE", utf16(`\ufeff${text}`)],
    ["UTF-16 BE", utf16(`\ufeff${text}`).swap16()],
    ["UTF-16 LE without a mark", utf16(text)],
    ["UTF-16 BE without a mark", utf16(text).swap16()],
    ["CRLF", text.replaceAll("\n", "\r\n")],
    ["CR", text.replaceAll("\n", "\r")],
    ["no final newline", text.trimEnd()],
    ["a final Ctrl-Z", `${text}\x1a`],
    ["no-break spaces", text.replaceAll(" ", "\u00a0")],
    ["narrow no-break spaces", text.replaceAll(" ", "\u202f")],
  ])("%s", (_title, content) => {
    const { lines, errors, warnings } = loadZoneText(content);
    expect([...errors, ...warnings]).toEqual([]);
    expect(lines.slice(2)).toEqual([
      "www.example. 60 IN A 192.0.2.1",
      'www.example. 300 IN TXT "\\195\\160\\194\\160b" "c"',
    ]);
  });

  test("Windows-1252 keeps its bytes in strings, and its no-break space separates fields", () => {
    expect(linesOf(latin1('a\xa0TXT\xa0"\xe9\xa0"'))).toEqual(['a.example. 300 IN TXT "\\233\\160"']);
  });

  test("the byte A0 inside a UTF-8 character is not a space", () => {
    expect(linesOf("a TXT voilà")).toEqual(['a.example. 300 IN TXT "voil\\195\\160"']);
  });

  test("words are whole wherever they fall in a large file", () => {
    const count = 8000;
    const numbers = Array.from({ length: count }, (_, index) => index);
    expect(linesOf(numbers.map((n) => `h${n} TXT "text number ${n}"\n`).join(""))).toEqual(
      numbers.map((n) => `h${n}.example. 300 IN TXT "text number ${n}"`),
    );
  });

  test.each([
    ["UTF-32", Buffer.from("fffe000024000000", "hex"), /UTF-32.*save the file as UTF-8/],
    ["truncated UTF-16", utf16(`\ufeff${text}`).subarray(0, -1), /UTF-16/],
    ["BIND's raw format", Buffer.from("000000020000000165000000", "hex"), /binary/],
  ])("%s is refused by name", (_title, content, message) => {
    expect(loadZoneText(content).errors).toEqual([expect.stringMatching(message)]);
  });
});

describe("a message names the line, the cause and the remedy", () => {
  test.each([
    ["a TXT “v=spf1 -all”", /^zone:4 a curly quote.*\\DDD/],
    ["a TXT ‘text’", /^zone:4 a curly quote/],
    ['a TXT "text”', /^zone:4 a curly quote/],
    [latin1("a TXT \x93text\x94"), /^zone:4 a curly quote/],
    ["bücher A 192.0.2.1", /non-ASCII.*xn--bcher-kva.*b\\195\\188cher/],
    ["a CNAME www.Bücher.test.", /www\.xn--bcher-kva\.test\./],
    ["_ipp._tcp.bücher PTR a", /non-ASCII/],
    [latin1("b\xfccher A 192.0.2.1"), /not UTF-8.*b\\252cher/],
    ["\u200bwww A 192.0.2.1", /invisible character U\+200B/],
    ["a HTTPS 1 . alpn=h2 dohpath=/dns-query", /write dohpath=\/dns-query\{\?dns\}$/],
    ["a HTTPS 1 . alpn=h2 dohpath=https://dns.test/q?a=1", /write dohpath=\/q\?a=1\{&dns\}$/],
    [`a SVCB 1 . fp_sha256=${"A".repeat(63)}`, /64 hexadecimal digits; there are 63/],
    ["a DNST", /transport .* is missing/],
    ["a DNST QUIC", /UDP, TCP and DOT/],
    [`a TXT "${"x".repeat(256)}"`, /256 bytes.*split it/],
    [`a TXT ${`${"x".repeat(255)} `.repeat(256)}`, /65536 bytes/],
    ["a SRV ( 0 0\n 99999\n b )", /^zone:5 "99999" is not a valid port/],
    ["\na TXT ( x\nb A 192.0.2.1\n", /^zone:5 a "\(" is never closed/],
    [" www A 192.0.2.1", /owner name .* must start its line/],
    ["a ALIAS b", /feature of some DNS hosts/],
  ])("%s", (body, message) => expect(load(body).errors).toEqual([expect.stringMatching(message)]));

  test("every faulty record is reported, and the others are kept", () => {
    const { errors, lines } = load('a A 1\nb..c A 192.0.2.1\n MX x\nd TXT "open\ne A 192.0.2.5\n');
    expect(errors.map((error) => error.split(" ")[0])).toEqual(["zone:4", "zone:5", "zone:6", "zone:7"]);
    expect(lines.slice(2)).toEqual(["e.example. 300 IN A 192.0.2.5"]);
  });

  test("a faulty SOA record is not also called missing", () => {
    expect(loadZoneText("@ 1 SOA a b 1 2 3 4\n").errors).toEqual([expect.stringMatching(/minimum TTL is missing/)]);
  });

  test("a missing default TTL is reported once", () => {
    const { errors } = loadZoneText("a A 192.0.2.1\nb A 192.0.2.1\n", { origin: "local." });
    expect(errors).toEqual([expect.stringMatching(/^zone:1 .*no TTL.*\$TTL/)]);
  });
});

test("a DNS-SD instance label keeps its UTF-8", () => {
  expect(linesOf("$ORIGIN _ipp._tcp\n@ PTR Zoë’s\\ 1")).toEqual([
    "_ipp._tcp.example. 300 IN PTR Zo\\195\\171\\226\\128\\153s\\0321._ipp._tcp.example.",
  ]);
});

describe("the origin", () => {
  const soa = "1 SOA a. b. 1 2 3 4 5\n";

  test.each([
    ["x.zone", `$ORIGIN a.test.\n@ ${soa}`, "a.test."],
    ["x.zone", `a.test. ${soa}$ORIGIN sub.a.test.\n`, "a.test."],
    ["x.zone", `$ORIGIN .\na.test ${soa}`, "a.test."],
    ["x.zone", `$ORIGIN test.\na ${soa}`, "a.test."],
    ["x.zone", `$ORIGIN .\n@ ${soa}`, "."],
    ["x.zone", "$INCLUDE soa\n", "included.test."],
    ["x.zone", "$ORIGIN local.\na 1 A 192.0.2.1\n", "local."],
    ["x.zone", `$ORIGIN a.test.\na.test ${soa}`, "a.test."],
    ["zones/a.test.zone", `@ ${soa}`, "a.test."],
    ["db.a.test", `@ ${soa}`, "a.test."],
    ["a.test.db", `@ ${soa}`, "a.test."],
    ["a.test.zone.signed", `@ ${soa}`, "a.test."],
    ["a.test", `@ ${soa}`, "a.test."],
    ["2.0.192.in-addr.arpa.dns", `@ ${soa}`, "2.0.192.in-addr.arpa."],
    ["root.zone", `@ ${soa}`, "."],
    ["db.local", "a 1 A 192.0.2.1\n", "local."],
  ])("of %s with %j is %s", (file, text, origin) => {
    const files = memoryFiles({ soa: `included.test. ${soa}` });
    expect(loadZoneText(text, { file, origin: null, files }).origin).toBe(origin);
  });

  test.each(["zonefile", "zone.txt", "db.192.0.2", "my zone.db", "db.local"])("is not guessed from %s", (file) => {
    const { origin, errors } = loadZoneText(`@ ${soa}`, { file, origin: null });
    expect(origin).toBeUndefined();
    expect(errors).toEqual([expect.stringMatching(/\$ORIGIN.*--origin/)]);
  });
});

describe("$INCLUDE", () => {
  test("looks beside the including file, then in the working directory", () => {
    const contents = {
      "d/one": "$INCLUDE two\n$INCLUDE three",
      "d/two": "a TXT beside",
      two: "a TXT no",
      three: "b TXT cwd",
    };
    expect(linesOf("$INCLUDE d/one", contents)).toEqual([
      'a.example. 300 IN TXT "beside"',
      'b.example. 300 IN TXT "cwd"',
    ]);
  });

  test("reports a problem in the file that has it", () => {
    const { errors } = load("$INCLUDE inner\na A y", { inner: "\nb A x" });
    expect(errors.map((error) => error.split(" ")[0])).toEqual(["inner:2", "zone:5"]);
  });

  test("is refused by readRecords", () => expect(() => readRecords("$INCLUDE x")).toThrow(InputError));
});

describe("limits", () => {
  const nested = (depth: number, copies: number) =>
    Object.fromEntries(
      Array.from({ length: depth }, (_, n) => [
        `f${n + 1}`,
        n + 1 < depth ? `$INCLUDE f${n + 2}\n`.repeat(copies) : "",
      ]),
    );

  test("sixteen levels of $INCLUDE are read", () => expect(load("$INCLUDE f1", nested(16, 1)).errors).toEqual([]));

  test.each([
    ["$INCLUDE a", { a: "$INCLUDE b", b: "\n$INCLUDE ./a" }, /^b:2 .*loop: zone includes a includes b includes a/],
    ["$INCLUDE f1", nested(17, 1), /^f16:1 .*more than 16 deep/],
    ["$INCLUDE f1", nested(12, 10), /^f11:\d+ .*more than 10000 \$INCLUDE/],
    ["$GENERATE 0-2000000 a$ A 192.0.2.1", {}, /^zone:4 .*limit of 2000000/],
    ["$GENERATE 1-900000 a$ A 192.0.2.1\n".repeat(3), {}, /^zone:6 .*limit of 2000000/],
    [`$GENERATE 1-900000 a$ TXT "${"x ".repeat(1000)}"`, {}, /^zone:4 .*limit of 512 MiB/],
    [`a TXT ( ${"x\n".repeat(80_000)} )`, {}, /^zone:4 .*far longer/],
  ])("case %#: one error, and nothing is generated", (body, contents, message) => {
    const { errors, lines } = load(body, contents);
    expect(errors).toEqual([expect.stringMatching(message)]);
    expect(lines).toHaveLength(2);
  });
});

test("a numbered SvcParam that breaks a later key's format is kept, with a warning", () => {
  // RFC 9540 §4: ohttp, which is key 8, has no value.
  const { errors, warnings, lines } = loadZoneText(`${ZONE_HEAD}a HTTPS 1 . key8=x\n`);
  expect(errors).toEqual([]);
  expect(warnings).toEqual([expect.stringMatching(/^zone:4 the value of ohttp is malformed/)]);
  expect(lines).toContain('a.example. 300 IN HTTPS 1 . key8="x"');
});
