import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { buildFiles, linesOf, problemsIn, ZONE_HEAD } from "../../support/projects.js";

const sha256 = (content) => createHash("sha256").update(content).digest("base64");
const project = (yaml, zone = "", more = {}) => ({
  "z.yaml": `zones: [{ file: t.zone }]\n${yaml}`,
  "t.zone": ZONE_HEAD + zone,
  ...more,
});
const published = async (...args) => linesOf(await buildFiles(project(...args)));
const identityIn = (lines) => lines.find((line) => line.includes('"v=1;')).replaceAll('" "', "");

describe("resolvers", () => {
  test("each transport has the records of sections 4 and 8, with the default port and ALPN", async () => {
    const lines = await published(
      "resolvers: [{ name: Home, host: r.local, addresses: [192.0.2.1], adn: d.example, dot:, doh:, doq: }]",
    );
    for (const [type, port, binding, txt] of [
      ["_dot._tcp.local.", 853, "SVCB 1 r.local. alpn=dot port=853", '"alpn=dot"'],
      [
        "_doh._tcp.local.",
        443,
        'HTTPS 1 r.local. alpn=h2 port=443 dohpath="/dns-query{?dns}"',
        '"path=/dns-query" "alpn=h2"',
      ],
      ["_doq._udp.local.", 853, "SVCB 1 r.local. alpn=doq port=853", '"alpn=doq"'],
    ]) {
      expect(lines.filter((line) => line.includes(type)).sort()).toEqual(
        [
          `_services._dns-sd._udp.local. 4500 PTR ${type}`,
          `${type} 4500 PTR Home.${type}`,
          `${type} 120 ${binding} adn="d.example"`,
          `Home.${type} 120 ${binding} adn="d.example"`,
          `Home.${type} 120 SRV 1 0 ${port} r.local.`,
          `Home.${type} 4500 TXT ${txt} "pri=1" "adn=d.example"`,
        ].sort(),
      );
    }
    expect(lines).toContain("r.local. 120 A 192.0.2.1");
  });

  test("a host takes each interface's addresses only if nothing gives it others", async () => {
    const { advertisement } = await buildFiles(
      project(`services:
  - { name: A, type: _http._tcp, port: 80, host: a.local }
  - { name: B, type: _http._tcp, port: 80, host: b.local }
  - { name: C, type: _http._tcp, port: 80, host: b.local, addresses: [192.0.2.1] }`),
    );
    expect(advertisement.interfaceHosts).toEqual(["\x01a\x05local\0"]);
  });

  test("DDR has the SVCB records of RFC 9462 §4 and §5, and DoH is not HTTPS there", async () => {
    const lines = await published(
      "resolvers: [{ name: R, host: r.local, addresses: 192.0.2.1, adn: d.example, ddr: true, dot: { port: 8530 }, doh: }]",
    );
    for (const owner of ["_dns.resolver.arpa.", "_dns.d.example."]) {
      expect(lines.filter((line) => line.startsWith(`${owner} 300 SVCB`))).toEqual([
        `${owner} 300 SVCB 1 d.example. alpn=dot port=8530 ipv4hint=192.0.2.1`,
        `${owner} 300 SVCB 1 d.example. alpn=h2 port=443 ipv4hint=192.0.2.1 dohpath="/dns-query{?dns}"`,
      ]);
    }
  });
});

test("a service has its subtypes, flags and empty values (RFC 6763 §6.4, §7.1)", async () => {
  const lines = await published(`services:
  - { name: Lab, type: _ipp._tcp, domain: t.example, host: p.example, port: 631, subtypes: [_universal], txt: { rp: ipp/print, duplex:, note: "" } }`);
  expect(lines).toContain("_universal._sub._ipp._tcp.t.example. 300 PTR Lab._ipp._tcp.t.example.");
  expect(lines).toContain('Lab._ipp._tcp.t.example. 300 TXT "rp=ipp/print" "duplex" "note="');
});

describe("agents", () => {
  const AGENT = "agents:\n  - name: a.t.example\n    addresses: [192.0.2.1]\n";

  test("the digest covers every kind of value, skips AliasMode and breaks ties", async () => {
    const lines = await published(
      AGENT,
      `_agent.a SVCB 10 z.example.
_agent.a SVCB 2 B.example. port=2
_agent.a SVCB 2 b.example. port=10
_agent.a SVCB 2 b.example. port=10
_agent.a SVCB 2 a.example. key9999="q\\"\\\\\\001" ipv6hint=2001:0DB8:0:0:1::1,::2 ech=AAEC ipv4hint=192.0.2.9,192.0.2.1 no-default-alpn alpn=h3,h2 mandatory=ipv4hint,alpn
_agent.a SVCB 0 alias.example.
`,
    );
    const canonical = [
      '2 a.example key0=key1,key4 key1=h3,h2 key2= key4=192.0.2.9,192.0.2.1 key5=AAEC key6=2001:db8::1:0:0:1,::2 key9999="q\\"\\\\\\001"',
      "2 b.example key3=10",
      "2 b.example key3=2",
      "10 z.example",
    ];
    expect(identityIn(lines)).toContain(`svcb-digest=${sha256(canonical.join("\n"))}"`);
  });

  test("another scheme's TXT record stays, and ours is completed from its template", async () => {
    const lines = await published(
      AGENT,
      '_agent.a TXT "v=aid1;uri=x"\n_agent.a TXT "v=1;" "kid=old;alg=ES256;agent-desc=https://a.example/d"\n',
    );
    expect(lines.filter((line) => line.includes(" TXT "))).toHaveLength(2);
    expect(lines).toContain('_agent.a.t.example. 300 TXT "v=aid1;uri=x"');
    expect(identityIn(lines)).toMatch(
      /"v=1;kid=old;alg=ES256;pk=MFkw[^;]+;sig=[^;]{88};svcb-digest=47DEQpj8HBSa\+[^;]+;agent-desc=https:\/\/a.example\/d"$/,
    );
  });

  test("a descriptor that is not JSON is hashed as it is, and a semicolon in its URL is encoded", async () => {
    const lines = await published(`${AGENT}    descriptor: { url: "https://a.t.example/d;1", file: d.md }`, "", {
      "d.md": "{ } \r\n",
    });
    expect(identityIn(lines)).toContain(`agent-desc=https://a.t.example/d%3B1;agent-desc-sha256=${sha256("{ } \r\n")}`);
  });

  test("a JSON descriptor saved as UTF-16 is served and hashed as UTF-8", async () => {
    const files = project(`${AGENT}    descriptor: { url: "https://a.t.example/d", file: d.json }`, "", {
      "d.json": Buffer.from('\uFEFF{ "b": 1.0, "a": "é" }', "utf16le"),
    });
    const snapshot = await buildFiles(files);
    expect(identityIn(linesOf(snapshot))).toContain(sha256('{"a":"é","b":1}'));
    expect(snapshot.web.get("a.t.example").get("/d").body.toString()).toBe('{ "b": 1.0, "a": "é" }');
  });

  test("broken JSON is refused with both lines", async () => {
    const files = project(`${AGENT}    descriptor:\n      url: https://a.t.example/d\n      file: d.json`, "", {
      "d.json": '{\n"a": 1,\n}',
    });
    expect(await problemsIn(files)).toEqual([expect.stringMatching(/^z.yaml:7: error: .*not valid JSON.*line 3/)]);
  });

  test("a name under a delegation is refused", async () => {
    expect(await problemsIn(project(AGENT, "a NS ns.example.\n"))).toEqual([expect.stringMatching(/is delegated/)]);
  });
});

describe("DOTS", () => {
  test("a server that lists no channel gets the default ports, and the DNS-SD records of Figure 10", async () => {
    const lines = await published("dots: [{ domain: t.example, servers: [{ host: a.example }] }]");
    expect(lines).toEqual(
      expect.arrayContaining([
        "_dots-signal._udp.t.example. 300 PTR a._dots-signal._udp.t.example.",
        "a._dots-signal._udp.t.example. 300 SRV 0 0 4646 a.example.",
        'a._dots-signal._udp.t.example. 300 TXT ""',
        "_dots-signal._tcp.t.example. 300 SRV 0 0 4646 a.example.",
        "_dots-data._tcp.t.example. 300 SRV 0 0 443 a.example.",
      ]),
    );
  });

  test("in local there are instances and no chain", async () => {
    const lines = await published("dots: [{ domain: local, servers: [{ host: a.local, signal.udp: default }] }]");
    expect(lines.filter((line) => line.includes("local.")).sort()).toEqual([
      "_dots-signal._udp.local. 4500 PTR a._dots-signal._udp.local.",
      "_services._dns-sd._udp.local. 4500 PTR _dots-signal._udp.local.",
      "a._dots-signal._udp.local. 120 SRV 0 0 4646 a.local.",
      'a._dots-signal._udp.local. 4500 TXT ""',
    ]);
  });
});

test("a zone file for local is announced without its SOA and NS", async () => {
  const { advertisement, settings } = await buildFiles({
    "local.zone": `${ZONE_HEAD.replace("t.example", "local")}nas A 192.0.2.7\n`,
  });
  expect(linesOf({ zones: [], advertisement, settings })).toEqual(["nas.local. 300 A 192.0.2.7"]);
});
