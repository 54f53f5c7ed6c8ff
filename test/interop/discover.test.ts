// `zonecast discover` on what `zonecast sign` wrote and NSD serves.
import { createHash } from "node:crypto";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { discoverTransports } from "../../src/api/discover.js";
import { CLI, SHARED, writeFiles, zonecast } from "../support/cli.js";
import { FIGURE_8, FIGURE_9, FIGURE_10, rowsOf, serveRecords, TABLE_1, TABLE_2 } from "../support/discovery.js";
import { signWithBind, zoneText } from "../support/foreign-signers.js";
import { hostsOnLan, test as lanTest } from "../support/mdns-lan.js";
import { freePort, startNsd, startUnbound } from "../support/peers.js";
import { makeCertificate, startDot, startHttps } from "../support/tls-peers.js";

const ACCEPTANCE = join(SHARED, "acceptance");
const folder = mkdtempSync(join(tmpdir(), "zonecast-discover-"));
const ca = await makeCertificate({ subject: "CA" });
const issuer = await makeCertificate({ subject: "Issuer", issuer: ca });
const hosts = ["bot.example.org", "dns.example.org", "ns.example.org", "translator.example.com", "*.dane.test"];
const [identity, impostor] = await Promise.all([1, 2].map(() => makeCertificate({ hosts, issuer })));
const peers = {};

const CONFIG = `
zones: [{ name: example.org, ns: [ns.example.org], dnssec: true }]
resolvers: [{ name: Office, domain: example.org, adn: dns.example.org, addresses: [127.0.0.1], dot: {} }]
nameservers: [{ name: ns.example.org, transports: [udp, dot], addresses: [127.0.0.1], certificate: cert.pem }]
agents:
  - name: bot.example.org
    addresses: [127.0.0.1]
    key: { id: tls, file: key.pem, certificate: cert.pem }
    versions: [{ version: v1, port: 443, protocols: [a2a], hints: [127.0.0.1] }]
`;

const cli = (line) => zonecast(line.split(" "), folder);
const read = (path) => readFileSync(join(folder, path), "utf8");
const ANCHORS = ["com", "net", "org"].map((tld) => `--trust-anchor out/ds/example.${tld}.ds`).join(" ");

async function discover(line, { port } = peers.nsd, anchors = ` ${ANCHORS}`) {
  const { status, stdout, stderr } = await cli(`discover ${line} --server 127.0.0.1:${port} --json${anchors}`);
  return { status, stderr, ...JSON.parse(stdout) };
}

async function nsdFor(origin, text) {
  const nsd = await startNsd({ zones: [{ origin, text }] });
  onTestFinished(() => nsd.stop());
  return nsd;
}

/** Serves `www/<host>`. Gives the flags that send all connections there. */
async function serveSite(host, certificate = identity) {
  const port = await startHttps(certificate, ({ url }, response) => {
    response.writeHead(200, { "content-type": "application/json" }).end(read(`out/www/${host}${url}`));
  });
  return connectTo(port);
}

const connectTo = (port) => `--connect --ca ca.pem --connect-to ::127.0.0.1:${port}`;

beforeAll(async () => {
  writeFiles(folder, { "zonecast.yaml": CONFIG, "ca.pem": ca.pem, "cert.pem": identity.cert, "key.pem": identity.key });
  for (const source of [ACCEPTANCE, "."]) {
    expect(await zonecast(["sign", source, "--out", "out", "--state", "state"], folder)).toMatchObject({ status: 0 });
  }
  const origins = readdirSync(join(folder, "out/zones")).map((file) => file.replace(/\.zone$/, ""));
  peers.nsd = await startNsd({ zones: origins.map((origin) => ({ origin, text: read(`out/zones/${origin}.zone`) })) });
  peers.unbound = await startUnbound({ upstreamPort: peers.nsd.port, origins, anchors: [] });
});

afterAll(async () => {
  await Promise.all(Object.values(peers).map((peer) => peer.stop()));
  rmSync(folder, { recursive: true });
});

const FOUND = { status: 0, outcome: "found", dnssec: "secure" };

describe.each(["nsd", "unbound"])("the acceptance configuration through %s", (peer) => {
  test.each([
    [
      "resolvers example.com",
      {
        resolvers: [
          { name: expect.stringMatching(/^office$/i), transport: "doh", path: "/internal/dns", adn: "dns.example.com" },
        ],
      },
    ],
    [
      "agent translator.example.com",
      {
        integrity: ["dnssec", "txt-signature"],
        key: { vouchedBy: ["dnssec"] },
        endpoints: [{ agentVersion: "v3" }, {}],
      },
    ],
    // One of its SVCB targets is written in mixed case, and NSD serves it in lower case.
    [
      "agent assistant.example.com --agent-version v2",
      { endpoints: [{ target: "agent-v2.example.com", addresses: ["203.0.113.51"] }] },
    ],
    ["agent dns.example.com", { source: "address", integrity: ["dnssec"] }],
    ["transports ns1.example.com", { transports: ["udp", "tcp", "dot"], addresses: ["198.51.100.53", "2001:db8::53"] }],
  ])("%s", async (line, report) => expect(await discover(line, peers[peer])).toMatchObject({ ...FOUND, ...report }));

  test.each([
    ["dots example.net", TABLE_1],
    ["dots example.net --call-home", TABLE_2],
  ])("%s", async (line, rows) => {
    const report = await discover(line, peers[peer]);
    expect([report.status, report.dnssec, rowsOf(report)]).toEqual([0, "secure", rows]);
  });
});

test.each([
  ["Figure 8 gives Table 1", FIGURE_8, "", TABLE_1],
  ["Figure 9 gives Table 2", FIGURE_9, " --call-home", TABLE_2],
  ["Figure 10 gives both servers", FIGURE_10, "", ["udp 2001:db8::1 4646 signal", "udp 2001:db8::2 4646 signal"]],
])("RFC 8973 %s", async (_, figure, flags, rows) => {
  const report = await discover(
    `dots example.net${flags}`,
    await nsdFor("example.net", zoneText("example.net", figure)),
    "",
  );
  expect([report.status, report.dnssec, rowsOf(report)]).toEqual([0, "unchecked", rows]);
});

describe("--connect", () => {
  test("checks an agent's mirror and descriptor", async () => {
    const report = await discover(`agent translator.example.com ${await serveSite("translator.example.com")}`);
    expect(report).toMatchObject({
      ...FOUND,
      descriptor: { verified: true },
      key: { vouchedBy: ["dnssec", "https-mirror"] },
    });
  });

  test("a bad mirror does not veto DNSSEC-secure endpoints (8.2)", async () => {
    const port = await startHttps(identity, (_, response) => {
      response.writeHead(200, { "content-type": "application/json" }).end("{}");
    });
    const report = await discover(`agent bot.example.org ${connectTo(port)}`);
    expect(report).toMatchObject({ ...FOUND, endpoints: [{ agentVersion: "v1" }] });
    expect(report.steps).toContainEqual(expect.objectContaining({ check: "mirror-format", status: "note" }));
  });

  test("nor does a mirror that cannot be fetched", async () => {
    const port = await startHttps(identity, (request) => request.socket.destroy());
    const report = await discover(`agent bot.example.org ${connectTo(port)}`);
    expect(report).toMatchObject({ ...FOUND, endpoints: [{ agentVersion: "v1" }] });
    expect(report.steps).toContainEqual(expect.objectContaining({ check: "network", status: "note" }));
  });

  test.each([
    [identity, FOUND],
    [impostor, { status: 1, failure: { check: "tls-key" } }],
  ])("checks an agent's TLS key (%#)", async (certificate, report) => {
    const flags = await serveSite("bot.example.org", certificate);
    expect(await discover(`agent bot.example.org --require-tls-key ${flags}`)).toMatchObject(report);
  });

  test.each([
    ["resolvers example.org", identity, FOUND, 1],
    ["transports ns.example.org", identity, FOUND, 1],
    ["transports ns.example.org", impostor, { status: 1, failure: { check: "tlsa" } }, 0],
    ["transports ns1.example.com", identity, { status: 1, failure: { check: "tlsa" } }, 0],
  ])("%s (%#)", async (line, certificate, report, queryCount) => {
    const { port, queries } = await startDot(certificate);
    expect(await discover(`${line} ${connectTo(port)}`)).toMatchObject(report);
    expect(queries).toHaveLength(queryCount);
  });

  test("knows each TLSA usage", async () => {
    const hash = (name, { x509 }) => createHash(name).update(x509.raw).digest("hex");
    const otherHash = hash("sha512", impostor);
    // The records, then the outcome without and with the CA.
    const cases = [
      [`3 0 2 ${hash("sha512", identity)}`, true, true],
      [`3 1 0 ${identity.x509.publicKey.export({ type: "spki", format: "der" }).toString("hex")}`, true, true],
      [`2 0 1 ${hash("sha256", issuer)}`, true, true],
      [`1 0 1 ${hash("sha256", identity)}`, false, true],
      [`0 0 1 ${hash("sha256", issuer)}`, false, true],
      [`3 0 1 ${hash("sha256", issuer)}`, false, false],
      [`4 0 1 ${hash("sha256", identity)}`, false, false],
      // RFC 7671 §5.2.2 and §5.4, for a root that the server does not send.
      [`2 0 0 ${ca.x509.raw.toString("hex")}`, true, true],
      [`2 0 0 ${(await makeCertificate({ subject: "CA" })).x509.raw.toString("hex")}`, false, false],
      ["2 0 0 00", false, false],
      [`0 0 1 ${hash("sha256", ca)}`, false, true],
      // §9: only the strongest digest counts, among the records that are well formed.
      [`3 0 1 ${hash("sha256", identity)}, 3 0 2 ${otherHash}`, false, false],
      [`3 0 1 ${hash("sha256", identity)}, 3 1 2 ${otherHash}`, true, true],
      [`3 0 1 ${hash("sha256", identity)}, 3 0 2 ${otherHash.slice(2)}`, true, true],
    ];
    const records = cases.flatMap(([set], index) => [
      `n${index} TYPE65360 \\# 1 27`,
      ...set.split(", ").map((tlsa) => `_853._tcp.n${index} TLSA ${tlsa}`),
    ]);
    const { text, ds } = signWithBind("dane.test", zoneText("dane.test", records.join("\n")));
    const server = `127.0.0.1:${(await nsdFor("dane.test", text)).port}`;
    const passes = async (index, certificate, trusted) => {
      const connectTo = [`::127.0.0.1:${(await startDot(certificate)).port}`];
      const options = { server, trustAnchors: ds, connect: true, connectTo, ca: trusted };
      return (await discoverTransports(`n${index}.dane.test`, options)).outcome === "found";
    };
    const rootless = { ...identity, cert: identity.pem + issuer.pem };
    for (const [index, [tlsa, ...expected]] of cases.entries()) {
      expect.soft([await passes(index, rootless), await passes(index, rootless, ca.pem)], tlsa).toEqual(expected);
    }
    // Anyone can present the issuer's certificate behind one that it never signed.
    const namesake = await makeCertificate({ subject: "Issuer" });
    const forged = await makeCertificate({ hosts, issuer: { ...namesake, cert: issuer.cert } });
    expect(await passes(2, forged)).toBe(false);
  });
});

describe("failures", () => {
  test.each(["resolvers example.net", "agent none.example.com", "transports dns.example.com", "dots example.com"])(
    "%s: nothing is published",
    async (line) => {
      const stderr = expect.stringMatching(/^nothing is published: /);
      expect(await discover(line)).toMatchObject({ status: 1, outcome: "nothing-published", dnssec: "secure", stderr });
    },
  );

  test.each([
    ["agent translator.example.com", (text) => text.replace("port=443", "port=444").replaceAll("v3", "v4")],
    ["agent translator.example.com", (text) => text.replace(/^.*\sRRSIG\s.*\n/gm, "")],
    ["transports ns1.example.com", (text) => text.replace(/\\# 1 e0/i, "\\# 1 c0")],
    ["transports ns1.example.com", (text) => text.replace(/^.*\\# 1 e0.*\n/im, "")],
  ])("%s fails closed on a changed zone (%#)", async (line, change) => {
    const report = await discover(line, await nsdFor("example.com", change(read("out/zones/example.com.zone"))));
    const stderr = expect.stringMatching(/^verification failed: .* is bogus/);
    expect(report).toMatchObject({ status: 1, outcome: "verification-failed", dnssec: "bogus", stderr });
  });

  test("DNST counts for nothing when DNSSEC was not checked", async () => {
    const report = await discover("transports ns1.example.com", peers.nsd, "");
    expect(report).toMatchObject({
      status: 1,
      transports: [],
      stderr: expect.stringContaining("DNSSEC was not checked"),
    });
  });

  test("a server without the zone is no answer", async () => {
    expect(await discover("dots other.test")).toMatchObject({ status: 1, outcome: "unreachable" });
  });

  test.each([
    ["dots", 2, "nothing to start from"],
    ["dots a --dhcp4 9", 2, "not bytes in hex"],
    ["agent a..b", 2, "not a domain name"],
    ["agent a --require-tls-key", 2, "without connecting"],
    ["agent a --connect-to a:443", 2, "HOST:PORT:ADDR:PORT"],
    ["agent a --timeout 0", 2, "out of range"],
    ["agent a --code-point x=1", 2, "not a code point"],
    ["agent a --trust-anchor ca.pem", 1, "ca.pem:1: error"],
    ["agent a --ca zonecast.yaml", 1, "no readable certificate"],
  ])("%s exits %i", async (line, status, cause) => {
    const result = await cli(`discover ${line} --server 127.0.0.1:${peers.nsd.port}`);
    expect(result).toMatchObject({ status, stdout: "", stderr: expect.stringContaining(cause) });
  });
});

test.each(["", " --json"])("remote text is escaped%s", async (flags) => {
  const instance = "a\\027[2J\\010\\194\\155\\226\\128\\174._dot._tcp";
  const server = await serveRecords("example.com", `_dot._tcp PTR ${instance}\n${instance} SVCB 1 host`);
  const { stdout, stderr } = await cli(`discover resolvers example.com --server ${server}${flags}`);
  for (const output of [stdout, stderr]) {
    expect(output).toContain("\\u009b\\u202e");
    expect(output).toMatch(/^[ -~\n]+$/);
  }
});

test("validates through DoT and DoH", async () => {
  const [tls, https] = [await freePort(), await freePort()];
  const extra = `interface: 127.0.0.1@${tls}\n  interface: 127.0.0.1@${https}\n  tls-port: ${tls}\n  https-port: ${https}
  tls-service-key: ${folder}/key.pem\n  tls-service-pem: ${folder}/cert.pem`;
  const unbound = await startUnbound({ upstreamPort: peers.nsd.port, origins: ["example.net"], anchors: [], extra });
  onTestFinished(() => unbound.stop());
  const rules = `--connect-to :853:127.0.0.1:${tls} --connect-to dns.example.org:443:127.0.0.1:${https}`;
  for (const server of ["tls://dns.example.org", "https://dns.example.org/dns-query"]) {
    const { stdout } = await cli(`discover dots example.net --server ${server} ${rules} --ca ca.pem ${ANCHORS}`);
    expect(stdout).toContain("4. TCP [2001:db8::2]:443 data, reference identifier example.net\nDNSSEC: secure\n");
  }
});

lanTest("browses over mDNS, for zonecast's records and for Avahi's SRV and TXT", async ({ network }) => {
  const [ours, theirs, client] = hostsOnLan(network, 3);
  network.zonecast(ours, {
    resolvers: [{ name: "Home DNS v2.0", host: "router.local", adn: "dns.example.com", doh: { path: "/q" } }],
    dots: [{ domain: "local", servers: [{ host: "dots.local", "signal.udp": 5000 }] }],
  });
  const avahi = await network.avahi(theirs, "legacy");
  await avahi
    .tool("avahi-publish", "-s", "Old", "_dot._tcp", "8853", "adn=old.example.com", "pri=9")
    .waitFor(/Established/);
  const browse = async (...words) =>
    JSON.parse(await client.run(process.execPath, [CLI, "discover", ...words, "--server", "127.0.0.1:1", "--json"]));
  const resolvers = [
    { name: "Home DNS v2.0", source: "svcb", path: "/q", addresses: expect.arrayContaining(["10.0.0.1"]) },
    { name: "Old", source: "srv", port: 8853, adn: "old.example.com", addresses: expect.arrayContaining(["10.0.0.2"]) },
  ];
  await vi.waitFor(async () => expect(await browse("resolvers")).toMatchObject({ resolvers }), 40_000);
  const dots = await browse("dots", "local");
  expect(rowsOf(dots)).toContain("udp 10.0.0.1 5000 signal");
  expect(dots.peers[0].referenceIdentifier).toBe("dots.local");
});
