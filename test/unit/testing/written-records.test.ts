import { describe, expect, test } from "vitest";
import { InputError } from "../../../src/index.js";
import { startFixture } from "../../../src/testing/index.js";
import { ask, dataAt, fixture, ZONE } from "../../support/fixtures.js";

const DKIM = `v=DKIM1; k=rsa; p=${"A".repeat(392)}`;
const ttlAt = async (dns, text) => (await ask(dns, text)).answers[0].ttl;

describe("records", () => {
  test.each([
    ["shop.test MX 10 mail.test\n  mail.test 5 A 127.0.0.2"],
    [["shop.test MX 10 mail.test", "mail.test. 5 IN A 127.0.0.2"]],
    [["$ORIGIN test.", "shop MX 10 mail", { name: "mail.test", type: "a", ttl: 5, data: "127.0.0.2" }]],
    [
      [
        { name: "shop.test", type: "MX", data: { preference: 10, exchange: "mail.test" } },
        { name: "mail.test.", type: "A", ttl: 5, data: ["127.0.0.2"] },
      ],
    ],
  ])("%j, as an option and in add", async (records) => {
    const [started, added] = [await fixture({ records }), await fixture({})];
    await added.add(records);
    await started.reset();
    for (const { resolver } of [started, added]) {
      expect(await resolver.resolveMx("shop.test")).toMatchObject([{ priority: 10, exchange: "mail.test" }]);
      expect(await resolver.resolve4("mail.test", { ttl: true })).toEqual([{ address: "127.0.0.2", ttl: 5 }]);
    }
    expect(await ttlAt(started, "shop.test MX")).toBe(60);
  });

  test("the option goes with zones, follows the configured code points, and may be empty", async () => {
    const config = { "code-points": { dnst: 65300 } };
    const dns = await fixture({ zones: [ZONE], config, records: "ns.t.example DNST UDP" });
    expect(await dataAt(dns, "ns.t.example UNKNOWN_65300")).toHaveLength(1);
    expect((await ask(await fixture({ records: [] }), "a.test A")).rcode).toBe("NXDOMAIN");
  });

  test.each([
    [{ name: "a.test", type: "A" }, "needs a name, a type and data"],
    [[{ name: "a.test", type: "A", value: "127.0.0.1" }], 'records[0]: error: unknown key "value"'],
    [{ name: "a.test", type: "A", data: "::1" }, "::1"],
    [{ name: "a.test", type: "A", data: "127.0.0.1", ttl: -1 }, "out of range"],
    [{ name: "a.test", type: "MX", data: { priority: 1, exchange: "b.test" } }, "the fields are preference, exchange"],
    [{ name: "a.test", type: "TXT", data: 5 }, "is not text"],
    [["a.test A 127.0.0.1", "b.test A x"], "records:2"],
    [[5], "records"],
  ])("%j is refused", async (records, message) => {
    for (const work of [() => startFixture({ records }), async () => (await fixture({})).add(records)]) {
      const error = await work().catch((thrown) => thrown);
      expect(error).toBeInstanceOf(InputError);
      expect(error.message).toContain(message);
    }
  });
});

describe("TXT", () => {
  test.each([
    [{ records: `k.test TXT "${DKIM}"` }],
    [{ records: `k.test TXT ( "${DKIM.replaceAll(";", "\\059")}"\n ) ; key` }],
    [{ records: { name: "k.test", type: "TXT", data: DKIM } }],
    [{ zones: [`$ORIGIN test.\nk A 127.0.0.1\n  60 TXT "${DKIM}"`] }],
  ])("a long value is split at 255 bytes: %#", async (options) => {
    const dns = await fixture(options);
    expect(await dns.resolver.resolveTxt("k.test")).toEqual([[DKIM.slice(0, 255), DKIM.slice(255)]]);
    await dns.remove("k.test", "TXT", DKIM);
    expect(await dataAt(dns, "k.test TXT")).toEqual([]);
  });

  test("an object's value is served as it is, and bytes count, not characters", async () => {
    const data = ['a "b" \\ ; (c', "é".repeat(128)];
    const [strings] = await dataAt(await fixture({ records: { name: "k.test", type: "TXT", data } }), "k.test TXT");
    expect(strings.map(({ length }) => length)).toEqual([12, 255, 1]);
    expect(String(Buffer.concat(strings))).toBe(data.join(""));
  });

  test.each([
    ["v=DMARC1; p=reject", '"; p=reject" is a comment'],
    ["v=DMARC1 ; p=reject", '"; p=reject" is a comment'],
    ["v=spf1 mx -all", "lose the spaces"],
    ['"v=DMARC1; p=reject" ; a=b', undefined],
    ["token ; for the test", undefined],
    ["path=/ txtvers=1", undefined],
  ])("%s: %s", async (data, cause) => {
    const dns = await fixture({ zones: [`${ZONE}a TXT ${data}`], records: `b.t.example TXT ${data}` });
    await dns.add(`\nc.t.example TXT ${data}`);
    const at = (file, line) => ({ severity: "warning", file, line, cause: expect.stringContaining(cause) });
    expect(dns.warnings).toMatchObject(cause ? [at("zones[0]", 3), at("records", 1), at("records", 2)] : []);
    await dns.reset();
    expect(dns.warnings).toHaveLength(cause ? 2 : 0);
  });
});

describe("zones", () => {
  const LINES = ["$ORIGIN t.example.", "www A 127.0.0.1", "  AAAA ::1", "mx 300 A 127.0.0.2", "ns A 127.0.0.3"];

  test.each([
    ["no TTL", LINES.join("\n")],
    ["a template literal", `\n    ${LINES.join("\n    ")}\n  `],
    ["one that starts on its first line", LINES.join("\r\n\t")],
    ["ragged lines", LINES.map((line, at) => " ".repeat(at) + line).join("\n")],
  ])("%s", async (_, zone) => {
    const dns = await fixture({ zones: [zone] });
    const asked = ["www.t.example A", "www.t.example AAAA", "mx.t.example A", "ns.t.example A"];
    expect(await Promise.all(asked.map((text) => ttlAt(dns, text)))).toEqual([60, 60, 300, 60]);
    expect(dns.warnings).toEqual([]);
  });

  test("a master file keeps its meaning: RFC 1035 §5.1 repeats the last owner and TTL", async () => {
    const dns = await fixture({ zones: ["$ORIGIN t.example.\nwww 300 A 127.0.0.1\n  TXT A b\n  5 IN MX 1 www"] });
    expect(await dns.resolver.resolveTxt("www.t.example")).toEqual([["A", "b"]]);
    expect([await ttlAt(dns, "www.t.example TXT"), await ttlAt(dns, "www.t.example MX")]).toEqual([300, 5]);
  });

  test("an error has its line in the text as it was written", async () => {
    const zones = ["\n  $ORIGIN t.example.\n  www A 127.0.0.1\n    60 A nothing"];
    await expect(startFixture({ zones })).rejects.toThrow(/^zones\[0\]:4: .*nothing/);
  });

  test("$ORIGIN . makes a root zone, also beside others", async () => {
    const dns = await fixture({ zones: ["$ORIGIN .\nshop.test A 127.0.0.1", ZONE] });
    expect(await dataAt(dns, "shop.test A")).toEqual(["127.0.0.1"]);
    expect(await ask(dns, "other.test A")).toMatchObject({ rcode: "NXDOMAIN", authorities: [{ name: "." }] });
  });
});

test.each([
  [{ type: "TXT", data: DKIM }, "a string of 410 bytes"],
  [{ type: "TXT", data: ["a", Buffer.alloc(256)] }, "a string of 256 bytes"],
  [{ type: "A", data: "::1" }, "give an IPv4 address"],
  [{ type: "A", data: "127.0.0.256" }, "give an IPv4 address"],
  [{ type: "AAAA", data: "127.0.0.1" }, "give an IPv6 address"],
  [{ type: "CNAME", data: `${"a".repeat(64)}.test` }, "cannot be encoded"],
  [{ type: "MX", data: { exchange: "a..test" } }, "cannot be encoded"],
  [{ type: "HINFO", data: { cpu: DKIM, os: "" } }, "cannot be encoded"],
  [{ type: "A", name: "a..test", data: "127.0.0.1" }, "cannot be encoded"],
])("a handler's record %# goes to onError, and not onto the wire", async (record, message) => {
  const errors = [];
  const dns = await fixture({ onError: (error) => errors.push(error.message) });
  dns.handle(({ name }) => ({ answers: [{ name, ...record }] }));
  expect(await ask(dns, "a.test A")).toMatchObject({ rcode: "SERVFAIL", answers: [] });
  expect(errors).toEqual([expect.stringContaining(message)]);
});

describe("a fixture without zones", () => {
  test("has no warnings", async () => expect((await fixture({})).warnings).toEqual([]));

  test("an added SOA makes a zone, whose negative answers carry it (RFC 2308 §3)", async () => {
    const dns = await fixture({ records: "www.shop.test A 127.0.0.2" });
    await dns.add("shop.test SOA ns.shop.test admin.shop.test 7 3600 600 86400 60");
    expect(await dns.resolver.resolveSoa("shop.test")).toMatchObject({ nsname: "ns.shop.test" });
    expect(await dataAt(dns, "www.shop.test A")).toEqual(["127.0.0.2"]);
    const { rcode, authorities } = await ask(dns, "absent.shop.test A");
    expect([rcode, authorities]).toMatchObject(["NXDOMAIN", [{ name: "shop.test", type: "SOA" }]]);
  });

  test("an added NS hides no other record", async () => {
    const dns = await fixture({ records: ["shop.test MX 10 mail.test", "www.shop.test A 127.0.0.2"] });
    await dns.add("shop.test NS ns.test");
    expect(await dns.resolver.resolveNs("shop.test")).toEqual(["ns.test"]);
    expect(await dns.resolver.resolveMx("shop.test")).toMatchObject([{ exchange: "mail.test" }]);
    expect(await dns.resolver.resolve4("www.shop.test")).toEqual(["127.0.0.2"]);
  });

  test("remove says how many records went", async () => {
    const dns = await fixture({ records: ["a.test A 127.0.0.1", "a.test A 127.0.0.2", "a.test TXT x"] });
    expect(await dns.remove("a.test", "A", "127.0.0.9")).toBe(0);
    expect(await dns.remove("a.test", "A", "127.0.0.1")).toBe(1);
    expect(await dns.remove("a.test")).toBe(2);
  });
});
