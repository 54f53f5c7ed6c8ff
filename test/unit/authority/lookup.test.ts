import { describe, expect, test } from "vitest";
import { APEX, askerOf, edns, zoneOf } from "../../support/answers.js";

const SOA = "example. 60 SOA ns.example. hostmaster.example. 1 7200 900 1209600 60";
const reply = (parts) => ({ rcode: "NOERROR", flags: "QR AA", answer: [], authority: [], additional: [], ...parts });
const NODATA = reply({ authority: [SOA] });
const NXDOMAIN = reply({ rcode: "NXDOMAIN", authority: [SOA] });
const askerFor = (text) => askerOf(zoneOf("example.", APEX + text));

describe("wildcards: the zone and the queries of RFC 4592 §2.2.1", () => {
  const ask = askerFor(`
*               TXT "this is a wildcard"
*               MX 10 host1
sub.*           TXT "this is not a wildcard"
host1           A 192.0.2.1
_ssh._tcp.host1 SRV 0 0 22 host1
_ssh._tcp.host2 SRV 0 0 22 host2
subdel          NS ns.example.com.`);

  test.each([
    [
      "host3.example. MX",
      reply({ answer: ["host3.example. 300 MX 10 host1.example."], additional: ["host1.example. 300 A 192.0.2.1"] }),
    ],
    ["host3.example. A", NODATA],
    ["foo.bar.example. TXT", reply({ answer: ['foo.bar.example. 300 TXT "this is a wildcard"'] })],
    ["host1.example. MX", NODATA],
    ["sub.*.example. MX", NODATA],
    ["_tcp.host2.example. TXT", NODATA],
    ["_telnet._tcp.host1.example. SRV", NXDOMAIN],
    ["host.subdel.example. A", reply({ flags: "QR", authority: ["subdel.example. 300 NS ns.example.com."] })],
    ["ghost.*.example. MX", NXDOMAIN],
  ])("%s", (question, expected) => expect(ask(question)).toEqual(expected));
});

describe("delegations", () => {
  const DS = `child.example. 300 DS 1 13 2 ${"AB".repeat(32)}`;
  const parent = zoneOf(
    "example.",
    `${APEX}${DS}
child        NS ns.sibling
child        NS ns.child
child        TXT "hidden"
ns.child     A 192.0.2.1
ns.child     AAAA 2001:db8::1
sibling      NS ns.sibling
ns.sibling   A 192.0.2.2`,
  );
  const child = zoneOf("child.example.", `${APEX}www A 192.0.2.3`);

  test.each(["child.example. NS", "child.example. TXT", "ns.child.example. A", "a.child.example. DS"])(
    "%s gets a referral, with the glue inside the child first",
    (question) =>
      expect(askerOf(parent)(question)).toEqual(
        reply({
          flags: "QR",
          authority: ["child.example. 300 NS ns.sibling.example.", "child.example. 300 NS ns.child.example."],
          additional: [
            "ns.child.example. 300 A 192.0.2.1",
            "ns.child.example. 300 AAAA 2001:db8::1",
            "ns.sibling.example. 300 A 192.0.2.2",
          ],
        }),
      ),
  );

  test("the parent answers for DS and the child for the rest (RFC 4035 §3.1.4.1)", () => {
    const ask = askerOf(child, parent);
    expect(ask("child.example. DS")).toEqual(reply({ answer: [DS] }));
    expect(ask("sibling.example. DS")).toEqual(NODATA);
    expect(ask("child.example. NS").answer).toEqual(["child.example. 300 NS ns.child.example."]);
    expect(ask("www.child.example. A").answer).toEqual(["www.child.example. 300 A 192.0.2.3"]);
  });

  test("without its parent, the child denies DS itself", () => {
    const root = zoneOf(".", `${APEX}example NS ns.example`);
    const soa = "child.example. 60 SOA ns.child.example. hostmaster.child.example. 1 7200 900 1209600 60";
    expect(askerOf(child)("child.example. DS")).toEqual(reply({ authority: [soa] }));
    expect(askerOf(child, root)("child.example. DS")).toEqual(reply({ authority: [soa] }));
    expect(askerOf(root)(". DS").authority).toEqual([". 60 SOA ns. hostmaster. 1 7200 900 1209600 60"]);
  });

  test("glue that does not fit truncates only if it is inside the child (RFC 9471 §3)", () => {
    const ask = askerFor("a NS ns.a\nb NS ns.a\n$GENERATE 1-40 ns.a A 192.0.2.$");
    expect(ask("a.example. A")).toEqual(reply({ flags: "QR TC" }));
    expect(ask("a.example. A", {}, "tcp").additional).toHaveLength(40);
    expect(ask("b.example. A")).toEqual(reply({ flags: "QR", authority: ["b.example. 300 NS ns.a.example."] }));
  });
});

describe("aliases", () => {
  const long = Array(3).fill("x".repeat(63)).join(".");
  const example = zoneOf(
    "example.",
    `${APEX}
www     A 192.0.2.1
one     CNAME www
lost    CNAME nowhere
away    CNAME www.elsewhere.
other   CNAME www.other.
cut     CNAME www.child
child   NS ns.elsewhere.
ping    CNAME pong
pong    CNAME PING
old  77 DNAME new
a.new   CNAME b.old
b.new   A 192.0.2.2
long    DNAME ${long}.
left    DNAME x.right
right   DNAME y.left
$GENERATE 1-30 c$ CNAME c\${1}`,
  );
  const ask = askerOf(example, zoneOf("other.", `${APEX}www A 192.0.2.9`));
  const ONE = "one.example. 300 CNAME www.example.";
  const OLD = "old.example. 77 DNAME new.example.";

  test.each([
    ["one.example. A", reply({ answer: [ONE, "www.example. 300 A 192.0.2.1"] })],
    ["one.example. TXT", { ...NODATA, answer: [ONE] }],
    ["one.example. CNAME", reply({ answer: [ONE] })],
    ["one.example. TYPE255", reply({ answer: [ONE] })],
    ["lost.example. A", { ...NXDOMAIN, answer: ["lost.example. 300 CNAME nowhere.example."] }],
    ["away.example. A", reply({ answer: ["away.example. 300 CNAME www.elsewhere."] })],
    ["other.example. A", reply({ answer: ["other.example. 300 CNAME www.other.", "www.other. 300 A 192.0.2.9"] })],
    [
      "cut.example. A",
      reply({
        answer: ["cut.example. 300 CNAME www.child.example."],
        authority: ["child.example. 300 NS ns.elsewhere."],
      }),
    ],
    [
      "ping.example. A",
      reply({ answer: ["ping.example. 300 CNAME pong.example.", "pong.example. 300 CNAME ping.example."] }),
    ],
    ["old.example. A", NODATA],
    ["x.old.example. CNAME", reply({ answer: [OLD, "x.old.example. 77 CNAME x.new.example."] })],
    [
      "a.old.example. A",
      reply({
        answer: [
          OLD,
          "a.old.example. 77 CNAME a.new.example.",
          "a.new.example. 300 CNAME b.old.example.",
          "b.old.example. 77 CNAME b.new.example.",
          "b.new.example. 300 A 192.0.2.2",
        ],
      }),
    ],
  ])("%s", (question, expected) => expect(ask(question)).toEqual(expected));

  test("a DNAME that would make a name of over 255 bytes gives YXDOMAIN (RFC 6672 §2.2)", () => {
    expect(ask(`${"y".repeat(61)}.long.example. A`, {}, "tcp").rcode).toBe("NOERROR");
    expect(ask(`${"y".repeat(62)}.long.example. A`, {}, "tcp")).toEqual(
      reply({ rcode: "YXDOMAIN", answer: [`long.example. 300 DNAME ${long}.`] }),
    );
  });

  test("a circle of DNAMEs is followed once, and a long chain for 16 names", () => {
    expect(ask("a.left.example. A").answer).toHaveLength(4);
    expect(ask("c1.example. A").answer).toHaveLength(16);
  });
});

describe("additional data", () => {
  const ask = askerFor(`
ns                A 192.0.2.53
host              A 192.0.2.1
host              AAAA 2001:db8::1
host              TYPE65360 \\# 1 E0
host              HTTPS 1 .
svc               SVCB 1 host
svc               SVCB 2 host
alias             HTTPS 0 host
none              HTTPS 0 .
none              A 192.0.2.2
_dot._tcp         PTR one._dot._tcp
one._dot._tcp     SRV 0 0 853 host
one._dot._tcp     TXT "a=b"
reverse           PTR host
chain             NAPTR 1 1 "" "DOTS" "" next
next              NAPTR 1 1 "S" "DOTS" "" one._dot._tcp
direct            NAPTR 1 1 "a" "DOTS" "" host
child             NS mail.child
mail.child        A 192.0.2.25
mail              MX 1 mail.child`);
  const HOST = ["host.example. 300 A 192.0.2.1", "host.example. 300 AAAA 2001:db8::1"];
  const SRV = "one._dot._tcp.example. 300 SRV 0 0 853 host.example.";

  test.each([
    ["example. NS", ["ns.example. 300 A 192.0.2.53"]],
    ["host.example. A", []],
    ["host.example. DNST", HOST],
    ["host.example. HTTPS", HOST],
    ["svc.example. SVCB", HOST],
    ["alias.example. HTTPS", ["host.example. 300 HTTPS 1 .", ...HOST]],
    ["none.example. HTTPS", []],
    ["one._dot._tcp.example. SRV", HOST],
    ["_dot._tcp.example. PTR", [SRV, ...HOST, 'one._dot._tcp.example. 300 TXT "a=b"']],
    ["reverse.example. PTR", []],
    ["chain.example. NAPTR", ['next.example. 300 NAPTR 1 1 "S" "DOTS" "" one._dot._tcp.example.', SRV, ...HOST]],
    ["direct.example. NAPTR", HOST],
    ["mail.example. MX", []],
  ])("%s", (question, expected) => expect(ask(question).additional).toEqual(expected));

  test("a set comes with its signatures or not at all", () => {
    const signature = (type, bytes) =>
      `host RRSIG ${type} 13 2 300 20400101000000 20200101000000 1 example. ${Buffer.alloc(bytes).toString("base64")}`;
    const text = `mx MX 1 host\nhost A 192.0.2.1\nhost AAAA ::1\n${signature("A", 1200)}\n${signature("AAAA", 64)}`;
    const { flags, additional } = askerFor(text)("mx.example. MX", { edns: edns({ dnssecOk: true }) });
    expect([flags, ...additional.map((line) => line.split(" ")[2])]).toEqual(["QR AA", "AAAA", "RRSIG"]);
  });
});

test.each([
  ["up.up.example. DNAME", "up DNAME @", ["up DNAME", "up.up CNAME"]],
  ["a.example. SVCB", "a SVCB 0 b\nb SVCB 0 a", ["a SVCB", "b SVCB"]],
  ["a.example. NAPTR", 'a NAPTR 1 1 "" "" "" b\nb NAPTR 1 1 "" "" "" a', ["a NAPTR", "b NAPTR"]],
])("the reply to %s has no set twice (RFC 2181 §5.5)", (question, zone, expected) => {
  const { answer, additional } = askerFor(zone)(question);
  expect([...answer, ...additional].map((line) => line.replace(/\.example\. 300( \w+).*/, "$1"))).toEqual(expected);
});

test("the question's letter case is kept, and does not affect the match", () => {
  expect(askerFor("WWW A 192.0.2.1")("wWw.eXAMPLE. A").answer).toEqual(["wWw.eXAMPLE. 300 A 192.0.2.1"]);
});

test("only letters have case (RFC 4343 §3)", () => {
  expect(askerFor("\\091 A 192.0.2.1")("\\123.example. A")).toEqual(NXDOMAIN);
});

test("a denial lives no longer than the SOA record or its minimum (RFC 2308 §3)", () => {
  const ask = askerOf(zoneOf("example.", "@ 20 SOA ns h 1 1 1 1 60"));
  expect(ask("x.example. A").authority).toEqual(["example. 20 SOA ns.example. h.example. 1 1 1 1 60"]);
});

test.each([
  ["a.example.", "ns.a.example. h.a.example."],
  ["a.example.", "ns.b.example. h.b.example."],
  ["a.example.", "ns.example.net. h.example.net."],
  ["a.example.", "a.example. ."],
  [".", "ns.example. h.example."],
])("a denial in %s has the SOA of %s, however long the question", (origin, names) => {
  const ask = askerOf(zoneOf(origin, `@ SOA ${names} 1 1 1 1 60`));
  for (const name of [origin, ...["x", "ns", `y.${"z".repeat(63)}`].map((labels) => `${labels}.a.example.`)]) {
    expect(ask(`${name} A`).authority).toEqual([`${origin} 60 SOA ${names} 1 1 1 1 60`]);
  }
});

test("ANY gets one set (RFC 8482 §4.1)", () => {
  const ask = askerFor('a.b A 192.0.2.1\na.b A 192.0.2.2\na.b TXT "x"');
  expect(ask("a.b.example. TYPE255").answer).toEqual(["a.b.example. 300 A 192.0.2.1", "a.b.example. 300 A 192.0.2.2"]);
  expect(ask("b.example. TYPE255")).toEqual(NODATA);
});

test("each of many zones answers for its own names", () => {
  const origins = Array.from({ length: 200 }, (_, index) => `z${index}.example.`);
  const ask = askerOf(...origins.map((origin) => zoneOf(origin, APEX)));
  for (const origin of origins) expect(ask(`${origin} NS`).answer).toEqual([`${origin} 300 NS ns.${origin}`]);
  expect(ask("z200.example. NS").rcode).toBe("REFUSED");
});
