// The validator against Unbound, on zones that BIND and Knot signed and NSD serves.
import { readFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { exchange } from "../../src/client/exchange.js";
import { systemClock } from "../../src/common/clock.js";
import { ROOT_ANCHORS, readTrustAnchors } from "../../src/dnssec/validate/anchors.js";
import { Validator } from "../../src/dnssec/validate/validator.js";
import { Flag, Rcode, Type } from "../../src/wire/codes.js";
import { formatHost, parseName } from "../../src/wire/name.js";
import { decodeRrsig, encodeRrsig } from "../../src/wire/rdata/values.js";
import { readRecords } from "../../src/zone/read.js";
import { signWithBind, signWithKnot, zoneText } from "../support/foreign-signers.js";
import { startNsd, startUnbound } from "../support/peers.js";

const BODY = `
www A 192.0.2.1
www A 192.0.2.2
Mixed MX 1 WWW
a.b.empty A 192.0.2.3
*.wild A 192.0.2.4
real.wild A 192.0.2.5
*.alias CNAME www
cname CNAME www
dangling CNAME missing
away CNAME www.unsigned.test.
dname DNAME wild
child NS ns`;

const QUESTIONS = [
  ..."www mixed a.b.empty b.empty missing x.y.missing zzz x.wild x.y.wild *.wild x.real.wild".split(" "),
  ..."x.alias cname dangling away real.dname x.dname www.child missing.child".split(" "),
].map((label) => [label, "A"]);
QUESTIONS.push(["www", "TXT"], ["x.wild", "TXT"], ["MIXED", "MX"], ["child", "DS"], ["cname", "CNAME"]);

const SIGNERS = {
  "bind-rsa256": [signWithBind, { algorithm: "RSASHA256" }],
  "bind-p256-nsec3": [signWithBind, { denial: "-3 AB12 -H 5" }],
  "bind-ed25519-optout": [signWithBind, { algorithm: "ED25519", denial: "-3 - -A" }],
  "knot-ed25519": [signWithKnot, { algorithm: "ED25519" }],
  "knot-rsa512-nsec3": [
    signWithKnot,
    { algorithm: "RSASHA512", denial: { nsec3: "on", "ksk-size": 1024, "zsk-size": 1024 } },
  ],
  "knot-p384-optout": [signWithKnot, { algorithm: "ECDSAP384SHA384", denial: { nsec3: "on", "nsec3-opt-out": "on" } }],
};

/** Each with the verdict on `www A`. */
const STATES = {
  good: ["secure", (text) => text],
  expired: ["bogus", (text) => text],
  stripped: ["bogus", (text) => text.replace(/^\S+\s+\d+\s+(IN\s+)?(RRSIG|DNSKEY|NSEC3?|NSEC3PARAM)\s.*\n/gm, "")],
  unsigneda: ["bogus", (text) => text.replace(/^.*\sRRSIG\s+A\s.*\n/gm, "")],
  altered: ["bogus", (text) => text.replace(/192\.0\.2\.[24]/g, "192.0.2.66")],
};

const ODD_ONES = {
  ed448: ["secure", { algorithm: "ED448" }],
  sha1: ["secure", { algorithm: "RSASHA1" }],
  wrongds: ["bogus", {}, (ds) => ds.replace(/\w{4}\n/, "0000\n")],
  unknownds: ["insecure", {}, (ds) => ds.replace(" 13 2 ", " 200 2 ")],
  island: ["insecure", {}, () => ""],
};

const zones = new Map();
let nsd: { port: number; stop(): Promise<void> };
let unbound: typeof nsd;
let anchor: string;

beforeAll(async () => {
  const add = (zone) => zones.set(zone.origin, zone);
  const addUnsigned = (origin) => add({ origin, text: zoneText(origin, "www A 192.0.2.9") });
  for (const [signer, [sign, options]] of Object.entries(SIGNERS)) {
    for (const [state, [, change]] of Object.entries(STATES)) {
      const origin = `${state}.${signer}.test`;
      const signed = sign(origin, zoneText(origin, BODY), { ...options, expired: state === "expired" });
      add({ ...signed, text: change(signed.text) });
      addUnsigned(`child.${origin}`);
    }
  }
  for (const [label, [, options, change = (ds) => ds]] of Object.entries(ODD_ONES)) {
    const signed = signWithBind(`${label}.test`, zoneText(`${label}.test`, BODY), options);
    add({ ...signed, ds: change(signed.ds) });
  }
  for (const count of [100, 101, 501]) {
    const denial = { nsec3: "on", "nsec3-iterations": count };
    add(signWithKnot(`i${count}.test`, zoneText(`i${count}.test`, BODY), { denial }));
  }
  addUnsigned("unsigned.test");
  const children = [...zones.values()].filter(({ origin }) => !origin.startsWith("child."));
  const delegations = children.map(({ origin, ds = "" }) => `${origin}. NS ns\n${ds}`);
  add(signWithBind("test", zoneText("test", `${delegations.join("")}\nelsewhere NS ns\nloop CNAME loop`)));
  anchor = zones.get("test").ds;
  nsd = await startNsd({ zones: [...zones.values()] });
  unbound = await startUnbound({ upstreamPort: nsd.port, origins: [...zones.keys()], anchors: [anchor] });
});
afterAll(() => Promise.all([nsd?.stop(), unbound?.stop()]));

async function ask({ port }, name, type, flags = Flag.CD) {
  const edns = { version: 0, udpSize: 1232, dnssecOk: true, options: [] };
  const query = { flags: flags | Flag.RD, questions: [{ name, type, class: 1 }], edns };
  return (await exchange({ transport: "udp", host: "127.0.0.1", port }, query, { timeout: 20_000 })).message;
}

const direct = (name, type) => ask(nsd, name, type);

function lookup(name, type, { query = direct, anchors = anchor, clock = systemClock } = {}) {
  const validator = new Validator(query, anchors ? readTrustAnchors(anchors, "anchors") : [], clock);
  return validator.lookup(parseName(name), Type[type]);
}

async function expectAgreement(name, type) {
  const { rcode, flags, answers } = await ask(unbound, parseName(name), Type[type], 0);
  const security = rcode === Rcode.SERVFAIL ? "bogus" : flags & Flag.AD ? "secure" : "insecure";
  const count = answers.filter((record) => record.type === Type[type]).length;
  for (const peer of [nsd, unbound]) {
    const ours = await lookup(name, type, { query: (...question) => ask(peer, ...question) });
    expect.soft([name, type, ours.security, ours.rdatas.length], ours.reason).toEqual([name, type, security, count]);
  }
  return security;
}

describe.each(Object.keys(SIGNERS))("agrees with Unbound on %s", (signer) => {
  test.each(Object.keys(STATES))("%s", async (state) => {
    const verdicts = [];
    for (const [label, type] of QUESTIONS)
      verdicts.push(await expectAgreement(`${label}.${state}.${signer}.test`, type));
    expect(verdicts[0]).toBe(STATES[state][0]);
  });
});

test.each(Object.keys(ODD_ONES))("agrees with Unbound on %s", async (label) => {
  expect(await expectAgreement(`www.${label}.test`, "A")).toBe(ODD_ONES[label][0]);
});

test.each([
  ["expired", /DNSKEY expired at 2020-02-01/],
  ["stripped", /no DNSKEY for stripped/],
  ["unsigneda", /A has no signature/],
  ["altered", /A does not match the records/],
])("says why %s is bogus", async (state, reason) => {
  expect((await lookup(`www.${state}.bind-rsa256.test`, "A")).reason).toMatch(reason);
});

test.each([
  [100, "secure"],
  [101, "insecure"],
  [501, "bogus"],
])("RFC 9276: a denial with %i iterations is %s", async (count, security) => {
  expect((await lookup(`missing.i${count}.test`, "A")).security).toBe(security);
  expect((await lookup(`www.i${count}.test`, "A")).security).toBe("secure");
});

test.each([
  ["stripping a signature", (reply) => reply.answers.filter(({ type }) => type !== Type.RRSIG)],
  ["denying a name that exists", () => []],
])("RFC 9276: %s is bogus in a zone whose proofs are insecure", async (_, forge) => {
  const { authorities } = await direct(parseName("www.i101.test"), Type.TXT);
  const query = async (name, type) => {
    const reply = await direct(name, type);
    return type === Type.A ? { ...reply, answers: forge(reply), authorities } : reply;
  };
  expect((await lookup("www.i101.test", "A", { query })).security).toBe("bogus");
});

describe.each(["good.bind-rsa256.test", "good.bind-p256-nsec3.test"])("forged replies from %s", (zone) => {
  const at = (label) => (label === "@" ? zone : `${label}.${zone}`);
  const isProof = ({ type, rdata }) =>
    [Type.NSEC, Type.NSEC3].includes(type === Type.RRSIG ? decodeRrsig(rdata).typeCovered : type);
  const real = (label, type) => direct(parseName(at(label)), Type[type]);
  /** A denial that holds every signed proof of a zone, as anyone can collect them. */
  const denialFrom = (origin) => async (reply) => {
    const records = readRecords(zones.get(origin).text).map((record) => ({ ...record, class: 1 }));
    const soa = (await direct(parseName(origin), Type.SOA)).answers;
    return { ...reply, answers: [], authorities: [...soa, ...records.filter(isProof)] };
  };
  const renamed = (reply, label) => ({
    ...reply,
    answers: reply.answers.map((record) => ({ ...record, name: parseName(at(label)) })),
  });

  test.each([
    ["denying a name that exists", "www", "A", denialFrom(zone)],
    ["denying a CNAME (RFC 6840 §4.3)", "cname", "A", denialFrom(zone)],
    ["denying what a wildcard answers", "x.wild", "A", denialFrom(zone)],
    ["denying a name below a DNAME (RFC 6840 §4.1)", "x.dname", "A", denialFrom(zone)],
    ["denying a name below a delegation", "www.child", "A", denialFrom(zone)],
    ["denying a type at a delegation", "child", "SOA", denialFrom(zone)],
    ["denying with the parent's proofs", "www", "A", denialFrom("test")],
    [
      "a denial without proof",
      "missing",
      "A",
      (reply) => ({ ...reply, authorities: reply.authorities.filter((each) => !isProof(each)) }),
    ],
    ["an empty reply", "www", "A", (reply) => ({ ...reply, answers: [], authorities: [] })],
    ["a wildcard without proof", "x.wild", "A", (reply) => ({ ...reply, authorities: [] })],
    [
      "a wildcard over a name that exists",
      "real.wild",
      "A",
      async () => renamed(await real("x.wild", "A"), "real.wild"),
    ],
    [
      "a wildcard past a closer name",
      "x.real.wild",
      "A",
      async (reply) => ({
        ...renamed(await real("x.wild", "A"), "x.real.wild"),
        authorities: (await denialFrom(zone)(reply)).authorities,
      }),
    ],
    ["one record of a set left out", "www", "A", (reply) => ({ ...reply, answers: reply.answers.slice(1) })],
  ])("%s is bogus", async (_, label, type, forge) => {
    const query = async (name, code) => {
      const reply = await direct(name, code);
      return formatHost(name) === at(label) && code === Type[type] ? forge(reply) : reply;
    };
    expect(await lookup(at(label), type, { query })).toMatchObject({ security: "bogus", rdatas: [] });
  });

  test("a hidden DS does not make the zone insecure", async () => {
    const query = async (name, type) =>
      (type === Type.DS ? denialFrom("test") : (reply) => reply)(await direct(name, type));
    expect((await lookup(at("www"), "A", { query })).security).toBe("bogus");
  });

  test("a signer above the anchor does not make the zone unchecked", async () => {
    const resign = (record) =>
      record.type === Type.RRSIG
        ? { ...record, rdata: encodeRrsig({ ...decodeRrsig(record.rdata), signer: parseName("test") }) }
        : record;
    const query = async (name, type) => {
      const reply = await direct(name, type);
      return type === Type.A ? { ...reply, answers: reply.answers.map(resign) } : reply;
    };
    expect((await lookup(at("www"), "A", { query, anchors: zones.get(zone).ds })).security).toBe("bogus");
  });

  test("a DNAME above the anchor does not lead out from under it", async () => {
    const rdata = Buffer.from(parseName("unsigned.test"), "latin1");
    const answers = [{ name: parseName("test"), type: Type.DNAME, class: 1, ttl: 60, rdata }];
    const query = async (name, type) => {
      const reply = await direct(name, type);
      return formatHost(name) === at("www") && type === Type.A ? { ...reply, answers } : reply;
    };
    expect((await lookup(at("www"), "A", { query, anchors: zones.get(zone).ds })).security).toBe("bogus");
  });

  test("the CNAME that comes with a DNAME is not believed", async () => {
    const query = async (name, type) => {
      const reply = await direct(name, type);
      const rdata = Buffer.from(parseName(at("www")), "latin1");
      return { ...reply, answers: reply.answers.map((each) => (each.type === Type.CNAME ? { ...each, rdata } : each)) };
    };
    expect(formatHost((await lookup(at("real.dname"), "A", { query })).name)).toBe(at("real.wild"));
  });

  test("a flood of signatures ends the work (KeyTrap)", async () => {
    const query = async (name, type) => {
      const reply = await direct(name, type);
      if (type !== Type.A) return reply;
      const rrsig = reply.answers.find((record) => record.type === Type.RRSIG);
      const junk = Array.from({ length: 300 }, (_, index) => ({
        ...rrsig,
        rdata: encodeRrsig({ ...decodeRrsig(rrsig.rdata), originalTtl: 1000 + index }),
      }));
      return { ...reply, answers: [...junk, ...reply.answers] };
    };
    expect((await lookup(at("www"), "A", { query })).reason).toBe(
      "validation needs more than 8 failed signature checks",
    );
  });
});

describe("anchors", () => {
  test("a DNSKEY anchors an island", async () => {
    const anchors = zones.get("island.test").text.match(/^.*IN DNSKEY\s+257.*$/m)[0];
    expect((await lookup("www.island.test", "A", { anchors: anchor + anchors })).security).toBe("secure");
  });

  test("with none, and no root at the server, nothing is checked", async () => {
    expect(await lookup("www.island.test", "A", { anchors: "" })).toMatchObject({ security: "unchecked", ttl: 300 });
  });

  test("a root that is not IANA's is bogus, unless it is the anchor", async () => {
    const root = signWithBind(".", zoneText("", "www A 192.0.2.1"));
    const server = await startNsd({ zones: [root] });
    const query = (...question) => ask(server, ...question);
    const verdicts = [
      await lookup("www", "A", { query, anchors: "" }),
      await lookup("www", "A", { query, anchors: root.ds }),
    ];
    await server.stop();
    expect(verdicts.map(({ security }) => security)).toEqual(["bogus", "secure"]);
  });

  test("the built-in ones are those of Debian's dns-root-data", () => {
    const debian = readTrustAnchors(readFileSync("/usr/share/dns/root.key", "utf8"), "root.key");
    const hex = (anchors) => anchors.map(({ ds }) => Buffer.from(ds).toString("hex"));
    expect(hex(readTrustAnchors(ROOT_ANCHORS, "built in"))).toEqual(expect.arrayContaining(hex(debian)));
  });

  test("a signature from the future is bogus", async () => {
    const clock = { now: () => Date.now() - 86_400_000 };
    expect((await lookup("ns.test", "A", { clock })).reason).toMatch(/is not valid before/);
  });
});

test.each([
  ["www.elsewhere.test", "a referral"],
  ["www.example.com", "REFUSED"],
  ["loop.test", "more than 12 aliases"],
])("%s is no answer: %s", (name, cause) => expect(lookup(name, "A")).rejects.toThrow(cause));
