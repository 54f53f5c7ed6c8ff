// biome-ignore-all lint/suspicious/noTemplateCurlyInString: $GENERATE modifiers look like template placeholders.
// Zone text whose meaning BIND decides: both readers must give the same bytes, or both must refuse it.

import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, test } from "vitest";
import { diskFiles } from "../../src/common/files.js";
import { parseType } from "../../src/wire/rdata/registry.js";
import { readWithBind } from "../support/bind-reader.js";
import { INVALID_RDATA, sampleZone, VALID_RDATA } from "../support/rdata-samples.js";
import { comparable, loadZoneText, ZONE_HEAD } from "../support/zone-text.js";

const folder = mkdtempSync(join(tmpdir(), "zonecast-syntax-"));
afterAll(() => rmSync(folder, { recursive: true }));
writeFileSync(join(folder, "inner"), " TXT inherited\n@ TXT top\n$ORIGIN deeper\n$TTL 77\nin A 192.0.2.9\n");
writeFileSync(join(folder, "with space"), "spaced A 192.0.2.8");

function readBoth(text: string) {
  const file = join(folder, "zone");
  writeFileSync(file, text);
  return { ours: loadZoneText(text, { file, files: diskFiles }), bind: readWithBind(file, "example.") };
}

function expectSameRecords(text: string) {
  const { ours, bind } = readBoth(text);
  expect(bind.records, bind.log).toBeDefined();
  expect(ours.errors).toEqual([]);
  expect(comparable(ours.records)).toEqual(comparable(bind.records ?? []));
}

function expectBothRefuse(text: string) {
  const { ours, bind } = readBoth(text);
  expect(bind.records).toBeUndefined();
  expect(ours.errors).not.toEqual([]);
}

describe("record types", () => {
  test("the samples cover every type that BIND reads", () => {
    const known = execFileSync("named-rrchecker", ["-T"], { encoding: "utf8" }).trim().split("\n");
    const sampled = new Set(VALID_RDATA.map((sample) => parseType(sample.split(" ")[0])));
    expect(known.filter((mnemonic) => !sampled.has(parseType(mnemonic)))).toEqual(["MD", "MF"]);
  });

  test("valid samples give BIND's bytes", () => expectSameRecords(sampleZone()));

  test.each(INVALID_RDATA)("refuses %s", (sample) => expectBothRefuse(`${ZONE_HEAD}x ${sample}\n`));
});

const SOA = "SOA ns.test. admin.test. 1 2 3 4 55";

test.each([
  ["no TTL anywhere", `@ ${SOA}\n NS ns.test.\na 9 A 192.0.2.1\nb A 192.0.2.1\n`],
  ["no $TTL", `@ 10 ${SOA}\n NS ns.test.\na 9 A 192.0.2.1\nb A 192.0.2.1\n`],
  ["a late $TTL", `@ 10 ${SOA}\n NS ns.test.\n$TTL 20\na 9 A 192.0.2.1\nb A 192.0.2.1\n`],
  ["a TTL in $GENERATE, and no $TTL", `@ 10 ${SOA}\n NS ns.test.\n$GENERATE 1-2 a$ 7 A 192.0.2.$\nb A 192.0.2.1\n`],
  ["records before the SOA", `a 9 A 192.0.2.1\n@ ${SOA}\n NS ns.test.\n`],
  ["a saved transfer", `${ZONE_HEAD}a A 192.0.2.1\n@ SOA ns.test. admin.test. 1 2 3 4 5\n`],
])("reads a zone with %s as BIND does", (_title, text) => expectSameRecords(text));

test.each([
  "a IN 5 A 192.0.2.1\nb 6 in A 192.0.2.1\nc class1 1W2d3H4m5S type1 192.0.2.1\nd 0 A 192.0.2.1",
  "a 2147483647 A 192.0.2.1\nb 2147483648 A 192.0.2.1\n$ttl 4294967295\nc A 192.0.2.1",
  "300 A 192.0.2.1\nIN A 192.0.2.1\nA A 192.0.2.1\nTXT TXT TXT\n# A 192.0.2.1",
  '"quoted owner" A 192.0.2.1\n\\$a A 192.0.2.1\na$b A 192.0.2.1\n\\@ A 192.0.2.1\na.@ A 192.0.2.1',
  "a (\n5 ;c\n IN ( A\n\n) 192.0.2.1);c\nb TXT(x)y;z",
  'a TXT "one\\\ntwo"\nb TXT "tab\there"',
  'a TXT \\# text "and more"\nb TXT \\#\nc TXT \\# "1"\nd TXT \\# 1st\ne TXT \\# 2 0141\nf TYPE16 \\# \\#',
  "a HTTPS 1 . key8=a key9=b key10=c key11=d key12=e\nb SVCB \\# 8 0001 00 0008 0001 41",
  "a A 192.0.2.1\n$ORIGIN sub\n TXT same\n@ TXT other\n$origin deeper\nb CNAME c\n$ORIGIN .\nd.example A 192.0.2.1",
  "a A 192.0.2.1\n\n ; comment\n\t\n\tTXT same",
  "outside.test. A 192.0.2.1\n TXT also\na A 192.0.2.1",
  "a A 192.0.2.1\r\nb A 192.0.2.1 ; stray\r in a comment\r\n",
  "a A 192.0.2.1\n$INCLUDE inner\n AAAA ::1\nb A 192.0.2.1",
  'a A 192.0.2.1\n$INCLUDE inner sub ; comment\n$include "with space" other.example.\nb CNAME c',
  "a 1 A 192.0.2.1\na 2 A 192.0.2.2",
  "a 1 A 192.0.2.1\na 5 TXT x\na 2 A 192.0.2.2",
  "a 1 A 192.0.2.1\nb A 192.0.2.1\na 5 TXT x\na 3 A 192.0.2.2\na 2 A 192.0.2.3",
  "a 3 A 192.0.2.1\nb A 192.0.2.1\na 9 A 192.0.2.2\nc A 192.0.2.1\na 5 TXT x",
  "a 1 RRSIG A 8 2 1 2 1 1 @ AQID\na 2 RRSIG MX 8 2 1 2 1 1 @ AQID\na 3 RRSIG A 8 2 1 2 1 2 @ AQID",
  "a CNAME b\na CNAME b\na KEY 256 3 8 AQID\na NSEC b CNAME\na RRSIG CNAME 8 2 1 2 1 1 @ AQID",
  "$GENERATE 1-10/3 host-$ A 192.0.2.$\n$generate 0-0 z$ 1h IN CNAME $.rev\n$GENERATE 5-6 y$ IN 9 TXT $",
  '$GENERATE 1-2 m$ MX "$ mail$"\n$GENERATE 1-2 t$ TXT "two $"\n$GENERATE 1-2 u$ TXT "\\"one $;\\" \\065"',
  '$GENERATE 1-2 s$ SVCB "$ . port=80$ key999=\\"a $\\""\n$GENERATE 1-2 g$ TYPE999 "\\# 1 0$"',
  "$GENERATE 9-11 a${0,3}-${-9}-${+1,0,d}-${0,4,o}-${0,2,x}-${245,0,X} TXT ${-10,4,d}/${-10,0,x}",
  "$GENERATE 171-171 @ TXT ${0,0,n}/${0,1,n}/${0,3,N}/${0,4,n}/${0,7,n}/${0,8,N}/${-171,0,n}/${-172,0,n}",
  "$GENERATE 254-257 ${0,7,n}.ip6 PTR h$.test.",
  "$GENERATE 1-2 a$$b\\$c$ TXT $$$\\$",
  "$GENERATE 2147483646-2147483647 a$ TXT $",
  "a A 192.0.2.1\n$GENERATE 1-2 b$ A 192.0.2.$\n TXT inherits",
  "$ORIGIN sub\n$GENERATE 1-2 a$ CNAME b$\n$ORIGIN example.\n$TTL 1\nc A 192.0.2.1",
  "$GENERATE 1-2 a$.test. A 192.0.2.$",
])("reads %j as BIND does", (text) => expectSameRecords(`${ZONE_HEAD}${text}\n`));

test.each([
  "a 1h30 A 192.0.2.1",
  "a 4294967296 A 192.0.2.1",
  "a 1 2 A 192.0.2.1",
  "a IN IN A 192.0.2.1",
  "a CH TXT x",
  "a",
  "a TXT ( x",
  "a TXT x )",
  "a TXT \\# 1 text",
  "a SPF \\# text",
  "a HTTPS 1 . key7=a",
  "a HTTPS 1 . key7=/{?dns} key8=a mandatory=key9",
  'a TXT "x\ny"',
  "a TXT x\\",
  " $TTL 5",
  "$TTL",
  "$TTL 5 6",
  "$ORIGIN a b",
  "$NOSUCH 1",
  "$INCLUDE missing",
  "$GENERATE 2-1 a$ A 192.0.2.1",
  "$GENERATE 1-2147483648 a$ A 192.0.2.1",
  "$GENERATE 255-256 a$ A 192.0.2.$",
  "$GENERATE 1-2 a${0,1,q} A 192.0.2.1",
  "$GENERATE 1-2 a$ A",
  "a CNAME b\na CNAME c",
  "a DNAME b\na DNAME c",
  "a CNAME b\nb A 192.0.2.1\nA TXT x",
  "@ CNAME b.test.",
  "@ SOA ns.test. admin.test. 2 2 3 4 5",
  `a ${SOA}`,
  "@ DS 1 8 200 AB",
])("refuses %j as BIND does", (text) => expectBothRefuse(`${ZONE_HEAD}${text}\n`));
