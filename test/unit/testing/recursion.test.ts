import { decode } from "dns-packet";
import { describe, expect, onTestFinished, test } from "vitest";
import { InputError, startHierarchy } from "../../../src/testing/index.js";
import { ask, firstReply, fixture, question } from "../../support/fixtures.js";

const [RD, AD, CD] = [0x100, 0x20, 0x10];
const typesIn = (records) => records.map(({ type }) => type);

function resolver() {
  const zones = [
    `$ORIGIN plain.test.
    www A 127.0.0.1
    in CNAME www.signed.test.
    out CNAME nowhere.test.
    loop CNAME loop.other.test.
    large CNAME large.other.test.
    child NS ns.example.`,
    "$ORIGIN other.test.\nloop CNAME loop.plain.test.\n$GENERATE 1-40 large A 127.0.0.$",
  ];
  const config = { zones: [{ name: "signed.test", ns: ["localhost"], dnssec: true }] };
  const records = ["www.signed.test A 127.0.0.2", "out.signed.test CNAME www.plain.test"];
  return fixture({ recursive: true, zones, config, records });
}

async function askWith(dns, text, flags, options = {}) {
  const request = question(text, options);
  request.writeUInt16BE(RD | flags, 2);
  return decode(await firstReply(dns, request));
}

describe("recursive", () => {
  test("replies have RA and no AA, and AD only if all is signed and the client asks (RFC 6840 §5.8)", async () => {
    const dns = await resolver();
    for (const [text, flags, dnssec, rcode, types, flag_ad] of [
      ["www.plain.test A", AD, false, "NOERROR", ["A"], false],
      ["www.signed.test A", 0, false, "NOERROR", ["A"], false],
      ["www.signed.test A", AD, false, "NOERROR", ["A"], true],
      ["www.signed.test A", 0, true, "NOERROR", ["A", "RRSIG"], true],
      ["www.signed.test MX", AD, false, "NOERROR", [], true],
      ["no.signed.test A", AD, false, "NXDOMAIN", [], true],
      ["signed.test NS", AD, false, "NOERROR", ["NS"], true],
      ["out.signed.test CNAME", AD, false, "NOERROR", ["CNAME"], true],
      ["out.signed.test A", AD, false, "NOERROR", ["CNAME", "A"], false],
      ["in.plain.test A", AD, false, "NOERROR", ["CNAME", "A"], false],
      ["out.plain.test A", AD, false, "NXDOMAIN", ["CNAME"], false],
      ["nowhere.test A", AD, false, "NXDOMAIN", [], false],
      ["loop.plain.test A", AD, false, "SERVFAIL", [], false],
      ["a.child.plain.test A", AD, false, "SERVFAIL", [], false],
    ]) {
      const reply = await askWith(dns, text, flags, { dnssec });
      const expected = { text, rcode, types, flag_ad, flag_ra: true, flag_aa: false, flag_rd: true };
      expect({ ...reply, text, types: typesIn(reply.answers) }).toMatchObject(expected);
    }
  });

  test.each(["bogus-rrsig", "expired-rrsig", "missing-rrsig"])(
    "%s is SERVFAIL, except with CD (RFC 4035 §5.5)",
    async (kind) => {
      const dns = await resolver();
      await dns.spoil({ kind, name: "www.signed.test", type: "A" });
      expect(await askWith(dns, "in.plain.test A", AD)).toMatchObject({ rcode: "SERVFAIL", answers: [] });
      const unchecked = { rcode: "NOERROR", flag_ad: false, answers: [{ data: "127.0.0.2" }] };
      expect(await askWith(dns, "www.signed.test A", AD | CD)).toMatchObject(unchecked);
    },
  );

  test("a completed reply is truncated to fit, and faults and handlers have RA too", async () => {
    const dns = await resolver();
    expect(await askWith(dns, "large.plain.test A", 0)).toMatchObject({ flag_tc: true, answers: [] });
    expect(await dns.resolver.resolve4("large.plain.test")).toHaveLength(40);
    dns.fault({ count: 1, rcode: "REFUSED" });
    dns.handle(() => ({ rcode: "NOTIMP" }));
    for (const rcode of ["REFUSED", "NOTIMP"]) {
      expect(await ask(dns, "www.plain.test A")).toMatchObject({ rcode, flag_ra: true, flag_aa: false });
    }
  });
});

// test/interop/fixture-hierarchy.test.ts has Unbound walk and validate it.
describe("startHierarchy", () => {
  test("the three servers share a free port", async () => {
    const { root, tld, zone, port, close } = await startHierarchy({
      zone: "shop.test",
      records: "shop.test A 127.0.0.1",
    });
    onTestFinished(close);
    expect([root, tld, zone].map(({ server }) => server)).toEqual([2, 3, 4].map((host) => `127.0.0.${host}:${port}`));
    expect(await zone.resolver.resolve4("shop.test")).toEqual(["127.0.0.1"]);
  });

  test.each([
    undefined,
    {},
    { zone: "test" },
    { zone: "shop.test", addresses: ["127.0.0.1"] },
    { zone: "shop.test", records: "other.test A 127.0.0.1" },
  ])("%j is refused", (options) => expect(startHierarchy(options)).rejects.toBeInstanceOf(InputError));
});
