// What `discover resolvers --export` takes from an advertisement, and what `doctor` makes of a resolver.
import { createHash } from "node:crypto";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { discoveryContext } from "../../../src/profiles/discovery-context.js";
import { exportResolver } from "../../../src/profiles/resolvers/discover-export.js";
import { examineResolver } from "../../../src/profiles/resolvers/doctor/examine.js";
import { parseAddress } from "../../../src/wire/address.js";
import { parseName } from "../../../src/wire/name.js";
import { serveRecords } from "../../support/discovery.js";
import { makeCertificate, startDot } from "../../support/tls-peers.js";

const ADN = "dns.example.com";
const ca = await makeCertificate({ subject: "CA" });
const genuine = await makeCertificate({ hosts: [ADN], issuer: ca });
const impostor = await makeCertificate({ hosts: [ADN] });
const pinOf = ({ x509 }) => x509.fingerprint256.replaceAll(":", "");

describe("discover --export", () => {
  async function exported(instances, request) {
    const lines = ["host A 127.0.0.1", "host A 127.0.0.2"];
    const ports = [];
    for (const [label, identity, credentials] of instances) {
      ports.push((await startDot(identity)).port);
      lines.push(
        `_dot._tcp PTR ${label}._dot._tcp`,
        `${label}._dot._tcp SVCB 1 host port=${ports.at(-1)} ${credentials}`,
      );
    }
    const server = await serveRecords("example.com", lines.join("\n"));
    const context = discoveryContext({ server, connect: true, ca: ca.pem });
    return { ports, ...(await exportResolver(context, "example.com", { format: "stubby", ...request })) };
  }

  test("takes only the instances and addresses that prove the trusted name", async () => {
    const instances = [
      ["a", impostor, `adn=${ADN} fp_sha256=${pinOf(impostor)}`],
      ["b", genuine, `adn=${ADN}`],
    ];
    const { exported: text, ports } = await exported(instances, { adn: ADN });
    expect(parse(text).upstream_recursive_servers).toEqual([
      { address_data: "127.0.0.1", tls_port: ports[1], tls_auth_name: ADN },
    ]);
  });

  test("pins the key of a certificate that is trusted by its fingerprint, and keeps a name in its comment", async () => {
    const { exported: text } = await exported([["a\\010tls_ca_file:\\032x", impostor, `adn=${ADN}`]], {
      fingerprint: pinOf(impostor),
    });
    const spki = await crypto.subtle.exportKey("spki", impostor.keys.publicKey);
    const value = createHash("sha256").update(Buffer.from(spki)).digest("base64");
    expect(parse(text).upstream_recursive_servers[0].tls_pubkey_pinset).toEqual([{ digest: "sha256", value }]);
    expect(parse(text)).not.toHaveProperty("tls_ca_file");
  });

  test.each([
    ["a name that only its own fingerprint backs", impostor, `adn=${ADN} fp_sha256=${pinOf(impostor)}`, { adn: ADN }],
    ["a borrowed fingerprint", impostor, `fp_sha256=${pinOf(genuine)}`, { fingerprint: pinOf(genuine) }],
    ["the true certificate under another name", genuine, "adn=evil.example", { fingerprint: pinOf(genuine) }],
    ["a fingerprint that is not the certificate's", genuine, `adn=${ADN} fp_sha256=${pinOf(impostor)}`, { adn: ADN }],
  ])("writes nothing for %s", async (_, identity, credentials, request) => {
    const report = await exported([["a", identity, credentials]], request);
    expect([report.outcome, report.exported]).toEqual(["verification-failed", undefined]);
  });
});

describe("doctor", () => {
  async function examined({
    identity = genuine,
    reply,
    ddr = (port) => `alpn=dot port=${port} ipv4hint=127.0.0.1`,
    address = "127.0.0.1",
    fingerprint,
  } = {}) {
    const { port } = await startDot(identity, reply);
    const params = ddr(port);
    const server = await serveRecords(
      ".",
      `${params ? `_dns.resolver.arpa. SVCB 1 ${ADN}. ${params}` : ""}\n${ADN}. A 127.0.0.1`,
    );
    const resolver = {
      label: "Home",
      domain: parseName("local"),
      host: parseName("router.local"),
      addresses: [parseAddress(address)],
      adn: ADN,
      fingerprint,
      ddr: { addresses: [] },
      instances: [{ transport: "dot", port, alpn: ["dot"], adn: ADN, fingerprint }],
    };
    return examineResolver(resolver, {
      client: () => discoveryContext({ server, ca: ca.pem }),
      server,
      usesMdns: false,
    });
  }
  const checks = (findings, wanted) => findings.filter(({ status }) => status === wanted).map(({ check }) => check);

  test("finds nothing wrong with a sound resolver, and says what verified DDR lacks", async () => {
    const findings = await examined();
    expect(checks(findings, "ok")).toEqual(["answers", "trust", "ddr", "adn", "resolved", "stubby"]);
    expect(findings.find(({ check }) => check === "verified-ddr").remedy).toBe(
      "it needs the DNS server's IP address in the certificate",
    );
  });

  test.each([
    ["answers", { reply: () => ({ flags: 5 }) }],
    ["trust", { identity: impostor }],
    ["fingerprint", { fingerprint: pinOf(impostor) }],
    ["ddr", { ddr: () => "" }],
    ["ddr", { ddr: () => "alpn=dot port=1 ipv4hint=127.0.0.1" }],
    ["ddr", { ddr: (port) => `alpn=dot port=${port} ipv4hint=127.0.0.9` }],
  ])("fails the check %s", async (check, fault) => {
    expect(checks(await examined(fault), "failed")).toEqual([check]);
  });

  test("finds no client for a resolver that listens elsewhere", async () => {
    const findings = await examined({ address: "127.0.0.2" });
    expect([checks(findings, "failed")[0], checks(findings, "ok")]).toEqual(["reachable", []]);
  });
});
