import { describe, expect, test } from "vitest";
import { signedData } from "../../../src/dnssec/canonical.js";
import { verifiesUnder } from "../../../src/dnssec/validate/algorithms.js";
import { Type } from "../../../src/wire/codes.js";
import { decodeDnskey, decodeRrsig } from "../../../src/wire/rdata/values.js";
import { missingFrom } from "../../../src/wire/record.js";
import { formatRecord } from "../../../src/zone/write.js";
import { APEX } from "../../support/answers.js";
import { exampleKey, exampleText, NOW, signedExample, signText } from "../../support/signed-example.js";

const TEXT = exampleText("example.zone");
const DAY = 86_400;

/** Every record, without what depends on the time of signing. */
const outline = (zone) =>
  [...zone.records()]
    .map((record) =>
      formatRecord(record)
        .toLowerCase()
        .replace(/( rrsig \S+ \d+ \d+ \d+) \d+ \d+( \d+ \S+) .*/, "$1$2"),
    )
    .sort();
const rrsigsOf = (zone) => [...zone.records()].filter(({ type }) => type === Type.RRSIG);

describe.each([
  ["nsec", ""],
  ["nsec3", "@ NSEC3PARAM 1 0 0 -"],
])("with %s", (kind, parameters) => {
  test("the chain, and what is signed, are those of ldns-signzone", async () => {
    const { zone } = await signText("example.", TEXT + parameters);
    expect(outline(zone)).toEqual(outline(signedExample(kind)));
  });

  test("every signature verifies", async () => {
    const { zone } = await signText("example.", TEXT + parameters);
    const dnskey = decodeDnskey(zone.find(zone.origin, Type.DNSKEY).rdatas[0]);
    for (const { name, rdata } of rrsigsOf(zone)) {
      const rrsig = decodeRrsig(rdata);
      const data = signedData(rrsig, name, zone.find(name, rrsig.typeCovered).rdatas);
      expect(verifiesUnder(dnskey, data, rrsig.signature)).toBe(true);
    }
  });

  test.each([
    [60, 900],
    [900, 60],
  ])("RFC 9077 §3.1: an SOA with TTL %i and minimum %i gives denials the lesser", async (ttl, minimum) => {
    const { zone } = await signText("example.", `@ ${ttl} SOA ns h 1 2 3 4 ${minimum}\n${parameters}`);
    const denials = [...zone.records()].filter(({ type }) => type === Type.NSEC || type === Type.NSEC3);
    expect(denials.map((record) => record.ttl)).toEqual([60]);
  });
});

test("RFC 6781 §4.4.1: a signature starts in the past, and outlasts a secondary's copy and a cache's", async () => {
  const { zone, renewAt } = await signText("example.", TEXT);
  for (const { inception, expiration } of rrsigsOf(zone).map(({ rdata }) => decodeRrsig(rdata))) {
    expect(inception).toBeLessThan(NOW / 1000);
    expect(expiration).toBeGreaterThan(renewAt + 3_600_000 + 3600);
  }
});

test("signing again keeps the signatures of what is unchanged, until they fall due", async () => {
  const first = await signText("example.", TEXT);
  const renewed = async (text, now) => {
    const { zone } = await signText("example.", text, { previous: first.zone, now });
    return missingFrom(rrsigsOf(first.zone), rrsigsOf(zone)).map((record) =>
      formatRecord(record).split(" ", 5).join(" "),
    );
  };
  expect(await renewed(TEXT.replace("192.0.2.1\n", "192.0.2.3\n"), NOW / 1000 + DAY)).toEqual([
    "ns1.example. 3600 IN RRSIG A",
  ]);
  expect(await renewed(TEXT, first.renewAt + 7 * DAY)).toHaveLength(30);
  expect(await renewed(TEXT, NOW / 1000 - DAY)).toHaveLength(30);
});

test("RFC 7344 §4.1: with split keys, the KSK signs the DNSKEY RRset and the CDS, and nothing else", async () => {
  const key = await exampleKey("example.");
  const keys = [
    { ...key, tag: 1, signsZone: false },
    { ...key, tag: 2, signsKeys: false },
  ];
  const { zone } = await signText("example.", `${APEX}@ CDS 0 0 0 00`, { keys });
  const byKsk = rrsigsOf(zone)
    .map(({ rdata }) => decodeRrsig(rdata))
    .filter((rrsig) => rrsig.keyTag === 1);
  expect(byKsk.map(({ typeCovered }) => typeCovered)).toEqual([Type.DNSKEY, Type.CDS]);
});
