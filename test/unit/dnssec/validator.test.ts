import { describe, expect, test } from "vitest";
import { dsRdata, keyTag } from "../../../src/dnssec/canonical.js";
import { signZone } from "../../../src/dnssec/sign-zone.js";
import { readTrustAnchors } from "../../../src/dnssec/validate/anchors.js";
import { Validator } from "../../../src/dnssec/validate/validator.js";
import { altered } from "../../../src/profiles/defects.js";
import { Flag, Type } from "../../../src/wire/codes.js";
import { parseName } from "../../../src/wire/name.js";
import { formatRdata } from "../../../src/wire/rdata/codec.js";
import { parseType } from "../../../src/wire/rdata/registry.js";
import { decodeRrsig } from "../../../src/wire/rdata/values.js";
import { APEX, zoneOf } from "../../support/answers.js";
import {
  anchorFor,
  askingZones,
  ED25519_KEY,
  exampleKey,
  NOW,
  signedExample,
  signText,
} from "../../support/signed-example.js";
import { recordOf } from "../../support/zone-text.js";

function lookUp(zones, question, { alter = undefined, now = NOW, anchors = anchorFor("example.") } = {}) {
  const [name, type] = question.split(" ");
  const ask = askingZones(zones, alter);
  return new Validator(async (...asked) => ask(...asked), anchors, { now: () => now }).lookup(
    parseName(name),
    parseType(type),
  );
}

const verdictOf = async (...args) => {
  const { security, rdatas } = await lookUp(...args);
  return `${security} ${rdatas.length}`;
};

/** Changes the reply to one question. */
const at = (wanted, change) => (reply, question, ask) =>
  question === wanted ? { ...reply, ...change(reply, ask) } : reply;
const isDenial = ({ type }) => type === Type.NSEC || type === Type.NSEC3;

describe.each(["nsec", "nsec3"])("a zone that ldns signed with %s", (kind) => {
  const zones = [signedExample(kind)];

  test.each([
    ["an answer", "x.w.example. MX", 1],
    ["NXDOMAIN", "ml.example. A", 0],
    ["NXDOMAIN below a name", "a.c.x.w.example. A", 0],
    ["NXDOMAIN after the last name", "zz.example. A", 0],
    ["NODATA", "ns1.example. MX", 0],
    ["an empty non-terminal", "y.w.example. A", 0],
    ["a wildcard's answer", "a.z.w.example. MX", 1],
    ["a wildcard's NODATA", "a.z.w.example. AAAA", 0],
    ["a delegation's DS", "a.example. DS", 1],
    ["a delegation without DS", "b.example. DS", 0],
    ["a CNAME", "yc.example. A", 2],
    ["a DNAME", "x.yd.example. MX", 1],
  ])("RFC 4035 and 5155, appendix B: %s is secure", async (_, question, count) => {
    expect(await verdictOf(zones, question)).toBe(`secure ${count}`);
  });

  test.each([
    ["RFC 4035 §5.4: NODATA whose record lists the type", "ns1.example. A", "ns1.example. MX"],
    ["RFC 6840 §4.3: NODATA whose record lists CNAME", "yc.example. A", undefined],
    ["a wildcard's NODATA for a type that it has", "a.z.w.example. MX", "a.z.w.example. AAAA"],
    ["NXDOMAIN for a name that exists", "ai.example. A", "ml.example. A"],
    ["RFC 6840 §4.4: the parent's record, for the child's data", "b.example. A", "b.example. DS"],
    ["RFC 6840 §4.1: a delegation's record, for a name below it", "x.a.example. A", undefined],
    ["RFC 6840 §4.1: a DNAME's record, for a name below it", "x.yd.example. MX", undefined],
    ["a denial that leaves out a wildcard that would answer", "z.w.example. MX", undefined],
  ])("%s is bogus", async (_, question, borrowed) => {
    // Without a reply to borrow, the attacker offers the zone's whole chain.
    const chain = [...zones[0].records()]
      .filter((record) =>
        isDenial(record.type === Type.RRSIG ? { type: decodeRrsig(record.rdata).typeCovered } : record),
      )
      .map((record) => ({ ...record, class: 1 }));
    const soa = (ask) => ask("example. SOA").answers;
    const alter = at(question, (_, ask) => ({
      answers: [],
      flags: Flag.AA,
      authorities: borrowed ? ask(borrowed).authorities : [...soa(ask), ...chain],
    }));
    expect(await verdictOf(zones, question, { alter })).toBe("bogus 0");
  });

  test.each(["ml.example. A", "a.c.x.w.example. A", "ns1.example. MX", "a.z.w.example. MX", "a.z.w.example. AAAA"])(
    "%s needs every record of its proof, each with its signature",
    async (question) => {
      const [name, type] = question.split(" ");
      const { authorities } = askingZones(zones)(parseName(name), parseType(type));
      expect(authorities.some(isDenial)).toBe(true);
      for (const index of [...authorities.keys()].filter((each) => authorities[each].type !== Type.SOA)) {
        const alter = at(question, () => ({ authorities: authorities.toSpliced(index, 1) }));
        expect(await verdictOf(zones, question, { alter })).toBe("bogus 0");
      }
    },
  );

  test("a denial whose NSEC signature is damaged is bogus", async () => {
    const damage = (record) =>
      record.type === Type.RRSIG && decodeRrsig(record.rdata).typeCovered !== Type.SOA
        ? { ...record, rdata: altered(record.rdata) }
        : record;
    const alter = at("ns1.example. MX", ({ authorities }) => ({ authorities: authorities.map(damage) }));
    expect(await verdictOf(zones, "ns1.example. MX", { alter })).toBe("bogus 0");
  });
});

describe("RFC 4035 §5.3", () => {
  const zones = [signedExample("nsec")];

  test.each([
    ["a changed record", ([first, ...rest]) => [{ ...first, rdata: altered(first.rdata) }, ...rest]],
    ["a record left out", (answers) => answers.slice(1)],
    ["no signature", (answers) => answers.slice(0, -1)],
  ])("%s is bogus", async (_, change) => {
    const alter = at("xx.example. A", ({ answers }) => ({ answers: change(answers) }));
    expect(await verdictOf(zones, "xx.example. A", { alter })).toBe("bogus 0");
  });

  test.each([
    ["2019-12-31T23:59:59Z", "bogus 0"],
    ["2020-01-01T00:00:00Z", "secure 1"],
    ["2040-01-01T00:00:00Z", "secure 1"],
    ["2040-01-01T00:00:01Z", "bogus 0"],
  ])("at %s the answer is %s", async (time, verdict) => {
    expect(await verdictOf(zones, "ns1.example. A", { now: Date.parse(time) })).toBe(verdict);
  });

  test("§5.3.3: the TTL ends with the signature", async () => {
    expect((await lookUp(zones, "ns1.example. A", { now: Date.parse("2039-12-31T23:59:00Z") })).ttl).toBe(60);
  });

  test("keys that the anchor does not name are bogus, and no anchor leaves the answer unchecked", async () => {
    const anchors = anchorFor("example.").map((anchor) => ({ ...anchor, ds: altered(anchor.ds) }));
    expect(await verdictOf(zones, "ns1.example. A", { anchors })).toBe("bogus 0");
    expect(await verdictOf(zones, "ns1.example. A", { anchors: [] })).toBe("unchecked 1");
  });

  test("§5.2: a key slipped into the DNSKEY RRset is bogus", async () => {
    const alter = at("example. DNSKEY", ({ answers }) => ({
      answers: [...answers, { ...answers[0], rdata: altered(answers[0].rdata) }],
    }));
    expect(await verdictOf(zones, "ns1.example. A", { alter })).toBe("bogus 0");
  });
});

describe("below a delegation", () => {
  const CHILD = "@ SOA ns1 h 1 2 3 4 5\n@ NS ns1\nmc MX 1 xx.example.";

  test.each(["nsec", "nsec3", "opt-out"])("without DS the child is insecure, under %s", async (kind) => {
    expect(await verdictOf([signedExample(kind), zoneOf("b.example.", CHILD)], "mc.b.example. MX")).toBe("insecure 1");
  });

  test("a child with a DS must be signed by the key that it names", async () => {
    const child = (await signText("c.example.", CHILD)).zone;
    const parentWith = async (ds) =>
      (await signText("example.", `${APEX}c NS ns1.c\nc DS ${formatRdata(Type.DS, ds)}`)).zone;
    const [{ ds }] = anchorFor("c.example.");
    const parent = await parentWith(ds);
    expect(await verdictOf([parent, child], "mc.c.example. MX")).toBe("secure 1");
    expect(await verdictOf([await parentWith(altered(ds)), child], "mc.c.example. MX")).toBe("bogus 0");
    expect(await verdictOf([parent, zoneOf("c.example.", CHILD)], "mc.c.example. MX")).toBe("bogus 0");
    const alter = at("c.example. DS", ({ answers }) => ({ answers: answers.slice(0, 1) }));
    expect(await verdictOf([parent, child], "mc.c.example. MX", { alter })).toBe("bogus 0");
  });
});

test.each([
  ["RFC 5155 §9.2: NXDOMAIN in an opt-out span", "opt-out", "a.c.x.w.example. A", "insecure 0"],
  ["a wildcard's answer in one", "opt-out", "a.z.w.example. MX", "insecure 1"],
  ["NODATA beside one", "opt-out", "ns1.example. MX", "secure 0"],
  ["RFC 9276 §3.2: a denial with 150 iterations", "many-iterations", "ns1.example. MX", "insecure 0"],
])("%s, as BIND signed it", async (_, kind, question, verdict) => {
  expect(await verdictOf([signedExample(kind)], question)).toBe(verdict);
});

describe("what a signed zone cannot make a validator accept", () => {
  const dnskeyOf = (text) => recordOf(`DNSKEY ${text}`).rdata;

  test("RFC 4509 §3: a SHA-1 DS does not count beside a SHA-256 one", async () => {
    const [strong] = anchorFor("example.");
    const weak = { ...strong, ds: dsRdata(strong.name, dnskeyOf(ED25519_KEY.dnskey), 1) };
    const under = (anchors) => verdictOf([signedExample("nsec")], "ns1.example. A", { anchors });
    expect([await under([weak]), await under([weak, { ...strong, ds: altered(strong.ds) }])]).toEqual([
      "secure 1",
      "bogus 0",
    ]);
  });

  test("RFC 5011 §2.1: a revoked key", async () => {
    const dnskey = ED25519_KEY.dnskey.replace("257", "385");
    const tag = keyTag(dnskeyOf(dnskey));
    const keys = [{ ...(await exampleKey("example.")), tag }];
    const { zone } = await signZone(zoneOf("example.", `${APEX}@ DNSKEY ${dnskey}`), { keys, now: NOW / 1000 });
    const anchors = readTrustAnchors(`example. DNSKEY ${dnskey}`, "anchor");
    expect(await verdictOf([zone], "example. NS", { anchors })).toBe("bogus 0");
  });

  test("RFC 4592 §4.7: a wildcard's NSEC record under another owner", async () => {
    const move = (record) =>
      record.name === parseName("*.w.example") ? { ...record, name: parseName("x.w.example") } : record;
    const alter = at("x.w.example. TXT", (_, ask) => ({ authorities: ask("*.w.example. TXT").authorities.map(move) }));
    expect((await lookUp([signedExample("nsec")], "x.w.example. TXT", { alter })).reason).toContain(
      "made from a wildcard",
    );
  });

  test("CVE-2023-50387: a pile of false signatures before the true one", async () => {
    const pile = ([record, rrsig]) => [record, ...Array(20).fill({ ...rrsig, rdata: altered(rrsig.rdata) }), rrsig];
    const alter = at("ns1.example. A", ({ answers }) => ({ answers: pile(answers) }));
    expect(await verdictOf([signedExample("nsec")], "ns1.example. A", { alter })).toBe("bogus 0");
  });
});
