import { describe, expect, test } from "vitest";
import { discoverResolvers } from "../../../src/api/discover.js";
import { serveRecords } from "../../support/discovery.js";
import { makeCertificate, startDoh, startDot } from "../../support/tls-peers.js";

const ca = await makeCertificate({ subject: "CA" });
const identity = await makeCertificate({ hosts: ["dns.example.com"], issuer: ca });
const PIN = identity.x509.fingerprint256.replaceAll(":", "");
const ADN = "adn=dns.example.com";

async function discover(zone, options = {}) {
  const server = await serveRecords("example.com", `${zone}\nhost A 127.0.0.1`);
  return discoverResolvers("example.com", { server, ...options });
}

const dot = (...records) =>
  ["_dot._tcp PTR Home\\.1._dot._tcp", ...records.map((each) => `Home\\.1._dot._tcp ${each}`)].join("\n");

describe("reading advertisements", () => {
  test.each([
    [
      "SVCB before SRV and TXT",
      dot(`SVCB 2 host port=1 ${ADN}`, "SRV 0 0 2 other", 'TXT "adn=x"'),
      { name: "Home.1", source: "svcb", port: 1, priority: 2, adn: "dns.example.com", addresses: ["127.0.0.1"] },
    ],
    [
      "TXT's fingerprint beside SVCB's adn",
      dot(`SVCB 1 host port=1 ${ADN}`, `TXT "fp_sha256=${PIN}"`),
      { adn: "dns.example.com", fingerprint: PIN },
    ],
    [
      "SRV and TXT alone",
      dot("SRV 3 0 2 host", `TXT "pri=7" "FP_SHA256=${PIN.toLowerCase()}"`),
      { source: "srv", port: 2, priority: 7, fingerprint: PIN, alpn: ["dot"] },
    ],
    [
      "SRV's port and TXT's adn where SVCB has none",
      dot("SVCB 1 host", "SRV 0 0 2 host", `TXT "${ADN}"`),
      { source: "svcb", port: 2, adn: "dns.example.com" },
    ],
    [
      "SVCB at the type's name for its instance",
      `${dot("SRV 0 5 853 host")}\n_dot._tcp SVCB 1 host alpn=dot ${ADN}`,
      { name: "Home.1", source: "svcb" },
    ],
    [
      "HTTPS at the type's name alone",
      `_doh._tcp HTTPS 1 host alpn=h2,h3 dohpath=/q{?dns} ${ADN}`,
      { name: undefined, transport: "doh", port: 443, path: "/q" },
    ],
    [
      "an alias, and hints",
      `${dot("SVCB 0 pool")}\npool SVCB 1 . ipv4hint=192.0.2.1 ${ADN}`,
      { host: "pool.example.com", port: 853, addresses: ["192.0.2.1"] },
    ],
  ])("%s", async (_, zone, resolver) => {
    expect(await discover(zone)).toMatchObject({
      outcome: "found",
      resolvers: [{ ...resolver, status: "advertised" }],
    });
  });

  test.each([
    ["neither adn nor fp_sha256", dot("SVCB 1 host")],
    ["fp_sha256 that is not 32 bytes", dot("SRV 0 0 853 host", `TXT "fp_sha256=${PIN.slice(1)}"`)],
    ["adn that is not a host name", dot("SRV 0 0 853 host", 'TXT "adn=a\\027[2J"')],
    ["no valid path", `_doh._tcp HTTPS 1 host alpn=h2 ${ADN}`],
  ])("refuses one with %s", async (detail, zone) => {
    const { outcome, failure, resolvers } = await discover(zone);
    expect([outcome, resolvers[0].status]).toEqual(["verification-failed", "refused"]);
    expect(failure.detail).toContain(detail);
  });

  test("uses changed code points", async () => {
    const report = await discover(dot('SVCB 1 host key65000="dns.example.com"'), { codePoints: { adn: 65000 } });
    expect(report.resolvers[0].adn).toBe("dns.example.com");
  });

  test("says when there are none", async () => expect((await discover("")).outcome).toBe("nothing-published"));
});

describe("connecting", () => {
  test.each([
    ["a given CA", ADN, { ca: ca.pem }, "verified"],
    ["a fingerprint", `fp_sha256=${PIN}`, {}, "verified"],
    ["the public CAs", ADN, {}, "refused"],
    ["another name", "adn=other.example.com", { ca: ca.pem }, "refused"],
    ["another fingerprint", `${ADN} fp_sha256=${"0".repeat(64)}`, { ca: ca.pem }, "refused"],
  ])("under %s", async (_, credentials, options, status) => {
    const [tls, https] = [await startDot(identity), await startDoh(identity, { path: "/q" })];
    const zone = `${dot(`SVCB 1 host port=${tls.port} ${credentials}`)}
_doh._tcp HTTPS 2 host alpn=h2 port=${https.port} dohpath=/q{?dns} ${credentials}`;
    const report = await discover(zone, { connect: true, ...options });
    expect(report.resolvers.map((resolver) => resolver.status)).toEqual([status, status]);
    expect(report.outcome).toBe(status === "verified" ? "found" : "verification-failed");
    expect(tls.queries.length + https.requests.length).toBe(status === "verified" ? 2 : 0);
  });

  test.each([
    ["refuses every query", () => ({ flags: 5 }), "not-serving", "refuses"],
    [
      "serves only its own domain",
      (name) => (name === "host.example.com" ? {} : { flags: 5 }),
      "verified",
      "refuses the root",
    ],
    ["answers nothing", () => undefined, "not-serving", "answers no query"],
    ["has no upstream, and says so", () => ({ flags: 2 }), "verified", "upstream"],
    ["has no upstream, and waits for it", (name) => (name === "localhost" ? {} : undefined), "verified", "upstream"],
  ])("to a resolver that %s", async (_, changesFor, status, detail) => {
    const { port } = await startDot(identity, changesFor);
    const report = await discover(dot(`SVCB 1 host port=${port} fp_sha256=${PIN}`), { connect: true, timeout: 1000 });
    expect([report.resolvers[0].status, report.outcome === "found"]).toEqual([status, status === "verified"]);
    expect(report.steps.at(-1).detail).toContain(detail);
  });

  test("does not happen unasked", async () => {
    const { port, queries } = await startDot(identity);
    const { resolvers } = await discover(dot(`SVCB 1 host port=${port} fp_sha256=${PIN}`));
    expect([resolvers[0].status, queries]).toEqual(["advertised", []]);
  });
});

test.each([
  [{ fingerprint: PIN }, "found"],
  [{ fingerprint: "0".repeat(64) }, "verification-failed"],
  [{ adn: "dns.example.com" }, "found"],
  [{ trust: `${ADN};fp_sha256=${PIN}` }, "found"],
  [{ trust: `${ADN};fp_sha256=${"0".repeat(64)}` }, "verification-failed"],
  [{ adn: "other.example.com" }, "nothing-published"],
])("trusting only %o gives %s", async (trust, outcome) => {
  const zone = dot(`SVCB 1 host port=${(await startDot(identity)).port} ${ADN}`);
  expect((await discover(zone, { connect: true, ca: ca.pem, ...trust })).outcome).toBe(outcome);
});

test.each([
  [PIN, "0".repeat(64)],
  ["0".repeat(64), PIN],
])("a certificate must match the fingerprints of both SVCB (%s) and TXT (%s)", async (inSvcb, inTxt) => {
  const { port } = await startDot(identity);
  const zone = dot(`SVCB 1 host port=${port} fp_sha256=${inSvcb}`, `TXT "fp_sha256=${inTxt}"`);
  expect(await discover(zone, { connect: true })).toMatchObject({
    outcome: "verification-failed",
    failure: { check: "certificate" },
  });
});
