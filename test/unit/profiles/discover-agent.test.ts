// The agent is made here from the draft's text, in an unsigned zone, where only the draft's own checks protect it.
import { createHash, createPrivateKey, createPublicKey, generateKeyPairSync, sign } from "node:crypto";
import { once } from "node:events";
import canonicalize from "canonicalize";
import { describe, expect, test } from "vitest";
import { discoverAgent } from "../../../src/api/discover.js";
import { Type } from "../../../src/wire/codes.js";
import { serveRecords } from "../../support/discovery.js";
import { makeCertificate, startHttps } from "../../support/tls-peers.js";

const NAME = "translator.example.com";
const ca = await makeCertificate({ subject: "CA" });
const [identity, otherIdentity] = await Promise.all([1, 2].map(() => makeCertificate({ hosts: [NAME], issuer: ca })));
const untrusted = await makeCertificate({ hosts: [NAME] });
const tlsKey = createPrivateKey(identity.key);
const otherKey = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey;

const spki = (key) => createPublicKey(key).export({ type: "spki", format: "der" }).toString("base64");
const signed = (key, text, dsaEncoding = "ieee-p1363") =>
  sign("sha256", Buffer.from(text), { key, dsaEncoding }).toString("base64");
const digest = (text) => createHash("sha256").update(text).digest("base64");
const joined = (fields) =>
  Object.entries(fields)
    .filter(([, value]) => value !== undefined)
    .map((pair) => pair.join("="))
    .join(";");

/** Section 9.2.1.4. */
const SVCB = [
  '2 agent-v2 alpn=h2 port=443 key65480="v2" key65481="a2a"',
  '1 agent-v3 alpn=h2 port=443 key65480="v3" key65481="a2a,anp"',
];
const FIELDS = {
  v: "1",
  kid: "key-1",
  alg: "ES256",
  pk: spki(tlsKey),
  "svcb-digest": "KnYhfW4oRvsKNh7c9LV37gRN65j54hPVyiIQggxegV0=",
  "agent-desc": `https://${NAME}/descriptor.json`,
  "agent-desc-sha256": digest('{"a":10000,"b":"ü"}'),
};
/** Section 8.1.4. */
const MIRROR = {
  agentId: NAME,
  txt: { v: "1", kid: "key-1", alg: "ES256", pk: spki(tlsKey) },
  svcb: [
    {
      priority: 1,
      target: "agent-v3.example.com",
      port: 443,
      alpn: ["h2"],
      agentVersion: "v3",
      agentProtocols: ["a2a", "anp"],
    },
    {
      priority: 2,
      target: "agent-v2.example.com",
      port: 443,
      alpn: ["h2"],
      agentVersion: "v2",
      agentProtocols: ["a2a"],
    },
  ],
};

/** `before` is signed; `after` is changed afterwards. */
function txtOf({ before = {}, after = {}, key = tlsKey } = {}) {
  const fields = { ...FIELDS, ...before };
  return joined({ ...fields, sig: signed(key, joined(fields)), ...after });
}

function mirrorOf({ before = {}, after = {}, key = tlsKey, encoding = undefined } = {}) {
  const content = { ...MIRROR, ...before };
  return JSON.stringify({ ...content, sig: signed(key, canonicalize(content), encoding), ...after });
}

async function discover(changes = {}, options = {}) {
  const { txt = [txtOf()], svcb = SVCB, extra = "", certificate = identity, fails } = changes;
  const { mirror = mirrorOf(), descriptor = '{ "b": "\\u00fc", "a": 1.0e4 }' } = changes;
  const files = { "/.well-known/agent-dns.json": mirror, "/descriptor.json": descriptor };
  const requests = [];
  const port = await startHttps(certificate, ({ url }, response) => {
    requests.push(url);
    response.writeHead(files[url] ? 200 : 404, { "content-type": "application/json" }).end(files[url] || "");
  });
  const records = [
    ...txt.map((text) => `TXT "${text.match(/.{1,200}/g).join('" "')}"`),
    ...svcb.map((text) => `SVCB ${text}`),
  ];
  const zone = `${records.map((record) => `_agent.translator ${record}`).join("\n")}
translator A 127.0.0.1\nagent-v3 A 127.0.0.3\nagent-v2 A 127.0.0.2\n${extra}`;
  const server = await serveRecords("example.com", zone, fails);
  const endpointPort = changes.endpoint ? await startHttps(changes.endpoint, (_, response) => response.end()) : port;
  const connectTo = [`agent-v3.example.com::127.0.0.1:${endpointPort}`, `::127.0.0.1:${port}`];
  return { ...(await discoverAgent(NAME, { server, ca: ca.pem, connectTo, ...options })), requests };
}

const targetsOf = ({ endpoints }) => endpoints.map(({ target }) => target.split(".")[0]);
const connect = true;

describe("an intact agent", () => {
  test("gives the default version, contacts nothing, and calls its key self-declared", async () => {
    const report = await discover({ txt: [txtOf(), "v=aid1;uri=https://example.com"] });
    expect(report).toMatchObject({ outcome: "found", dnssec: "unchecked", integrity: ["txt-signature"], requests: [] });
    expect(report.endpoints[0]).toEqual({ ...MIRROR.svcb[0], addresses: ["127.0.0.3"] });
    expect([report.key.vouchedBy, report.descriptor.verified]).toEqual([[], false]);
    expect(report.steps.find(({ check }) => check === "key").detail).toContain("only self-declared");
  });

  test.each([undefined, "der"])("passes every check when connecting (mirror signature: %s)", async (encoding) => {
    const report = await discover({ mirror: mirrorOf({ encoding }) }, { connect, requireTlsKey: true });
    expect(report).toMatchObject({ outcome: "found", descriptor: { verified: true } });
    expect(report.key.vouchedBy).toEqual(["tls-certificate", "https-mirror"]);
  });

  test("may use a separate key, which its mirror vouches for", async () => {
    expect((await discover({ certificate: otherIdentity }, { connect })).key.vouchedBy).toEqual(["https-mirror"]);
  });

  test.each([
    [{ agentVersion: "v2" }, ["agent-v2"]],
    [{ protocol: "anp" }, ["agent-v3"]],
    [{ protocol: "a2a" }, ["agent-v3", "agent-v2"]],
    [{ agentVersion: "v2", protocol: "anp" }, []],
    [{ protocol: "a2" }, []],
  ])("selects %o", async (choice, targets) => {
    const report = await discover({}, choice);
    expect([report.outcome, targetsOf(report)]).toEqual([targets.length > 0 ? "found" : "nothing-published", targets]);
  });
});

describe("aliases and fallbacks", () => {
  const noDigest = [txtOf({ before: { "svcb-digest": undefined } })];
  const pool = SVCB.map((text) => `pool SVCB ${text}`).join("\n");

  test.each([
    ["AliasMode", { svcb: ["0 pool"], extra: pool }, {}, "svcb", ["agent-v3", "agent-v2"]],
    ["no digest, but the mirror", { txt: noDigest }, { connect }, "svcb", ["agent-v3", "agent-v2"]],
    ["a pinned key", {}, { agentKey: spki(tlsKey) }, "svcb", ["agent-v3", "agent-v2"]],
    [
      "an unknown mandatory key",
      {
        txt: noDigest,
        svcb: [SVCB[0], "1 agent-v3 mandatory=key9999 key9999=a"],
        mirror: mirrorOf({
          before: { svcb: [{ priority: 1, target: "agent-v3.example.com", port: 443 }, MIRROR.svcb[1]] },
        }),
      },
      { connect },
      "svcb",
      ["agent-v2"],
    ],
    [
      "a target of .",
      { txt: [txtOf({ before: { "svcb-digest": digest("1 ") } })], svcb: ["1 ."] },
      {},
      "svcb",
      ["_agent"],
    ],
    ["no SVCB", { txt: noDigest, svcb: [] }, {}, "address", ["translator"]],
    ["no SVCB and no mirror", { txt: noDigest, svcb: [], mirror: "" }, { connect }, "address", ["translator"]],
    [
      "SVCB that the server fails on",
      { fails: ({ type }) => type === Type.SVCB },
      { connect },
      "mirror",
      ["agent-v3", "agent-v2"],
    ],
    ["only the mirror", { txt: [], svcb: [] }, { connect }, "mirror", ["agent-v3", "agent-v2"]],
  ])("%s", async (_, changes, options, source, targets) => {
    const report = await discover(changes, options);
    expect([report.outcome, report.source, targetsOf(report)]).toEqual(["found", source, targets]);
  });

  const ofNone = [txtOf({ before: { "svcb-digest": digest("") } })];
  const silent = mirrorOf({ before: { svcb: undefined } });

  test.each([
    ["records without a digest", { txt: noDigest }, {}, "integrity"],
    ["records that the mirror does not list", { txt: noDigest, mirror: silent }, { connect }, "integrity"],
    ["an alias without a digest", { txt: noDigest, svcb: ["0 agent-v2"] }, {}, "integrity"],
    ["an alias added to no records", { txt: ofNone, svcb: ["0 pool"], extra: pool }, {}, "integrity"],
    ["records added to none", { txt: ofNone }, {}, "svcb-digest"],
    ["an unsigned zone when DNSSEC is required", {}, { requireDnssec: true }, "dnssec-required"],
    ["another key than the pinned one", {}, { agentKey: spki(otherKey) }, "agent-key"],
  ])("refuses %s", async (_, changes, options, check) => {
    expect(await discover(changes, options)).toMatchObject({ failure: { check }, endpoints: [] });
  });

  test("a misspelt option draws a warning", async () => {
    const warned = once(process, "warning");
    await discover({}, { requireDNSSEC: true });
    expect((await warned)[0].message).toContain('"requireDNSSEC" is unknown');
  });

  test("the default endpoint is verified only by a digest of no records", async () => {
    expect((await discover({ txt: ofNone, svcb: [] })).integrity).toEqual(["txt-signature"]);
    expect(await discover({ txt: noDigest, svcb: [] })).toMatchObject({ outcome: "found", integrity: [] });
  });

  test("an alias to the root, and an unknown name, are nothing published", async () => {
    expect((await discover({ svcb: ["0 ."] })).outcome).toBe("nothing-published");
    expect((await discoverAgent(NAME, { server: await serveRecords(".", "") })).outcome).toBe("nothing-published");
  });
});

describe("tamperings", () => {
  const txt = (after) => ({ txt: [txtOf({ after })] });
  const forgedTxt = [txtOf({ before: { pk: spki(otherKey) }, key: otherKey })];
  const mirror = (options) => ({ mirror: mirrorOf(options) });
  const downgraded = [{ ...MIRROR.svcb[0], port: 8443 }, MIRROR.svcb[1]];
  const ownTarget = { txt: [txtOf({ before: { "svcb-digest": digest("1 ") } })], mirror: "" };
  const UNVERIFIED = "the signature does not verify";

  test.each([
    ["TXT v", txt({ v: "2" }), "integrity", "neither DNSSEC nor a TXT signature"],
    ["TXT kid", txt({ kid: "key-2" }), "txt-signature", UNVERIFIED],
    ["TXT kid removed", txt({ kid: undefined }), "txt-format", "has no kid"],
    ["TXT alg", txt({ alg: "Ed25519" }), "txt-signature", "pk is not a key for Ed25519"],
    ["TXT alg none", txt({ alg: "none" }), "txt-signature", 'alg is "none"'],
    ["TXT pk", txt({ pk: spki(otherKey) }), "txt-signature", UNVERIFIED],
    ["TXT pk garbled", txt({ pk: "AAAA" }), "txt-signature", "not a Base64 SubjectPublicKeyInfo"],
    ["TXT sig", txt({ sig: signed(tlsKey, "other") }), "txt-signature", UNVERIFIED],
    ["TXT sig cut", txt({ sig: "AAAA" }), "txt-signature", "sig is not 64 bytes"],
    ["TXT sig removed", txt({ sig: undefined }), "integrity", "neither DNSSEC nor a TXT signature"],
    ["TXT svcb-digest", txt({ "svcb-digest": digest("") }), "txt-signature", UNVERIFIED],
    ["TXT svcb-digest removed", txt({ "svcb-digest": undefined }), "txt-signature", UNVERIFIED],
    ["TXT agent-desc", txt({ "agent-desc": `https://${NAME}/x` }), "txt-signature", UNVERIFIED],
    ["TXT agent-desc-sha256", txt({ "agent-desc-sha256": digest("") }), "txt-signature", UNVERIFIED],
    ["TXT field repeated", { txt: [`${txtOf()};kid=x`] }, "txt-format", "kid twice"],
    ["a second TXT", { txt: [txtOf(), ...forgedTxt] }, "txt-format", "more than one"],
    ["TXT signed anew", { txt: forgedTxt }, "mirror-agreement", "pk is"],
    ["TXT signed anew, and no mirror", { txt: forgedTxt, mirror: "" }, "tls-key", "otherwise only self-declared"],
    ["an SVCB parameter", { svcb: [SVCB[0], SVCB[1].replace("443", "444")] }, "svcb-digest", "they give"],
    ["the newest version removed", { svcb: [SVCB[0]] }, "svcb-digest", "they give"],
    ["SVCB removed, and no mirror", { svcb: [], mirror: "" }, "svcb-digest", "there are none"],
    ["an alias added", { svcb: [...SVCB, "0 agent-v2"] }, "svcb-digest", "overrides"],
    [
      "an alias that moves a target of .",
      { ...ownTarget, svcb: ["0 evil"], extra: "evil SVCB 1 ." },
      "svcb-digest",
      "moves",
    ],
    ["an alias loop", { svcb: ["0 _agent.translator"] }, "limit", "loops"],
    ["JSON changed", mirror({ after: { svcb: downgraded } }), "mirror-signature", UNVERIFIED],
    ["JSON member added", mirror({ after: { more: 1 } }), "mirror-signature", UNVERIFIED],
    ["JSON sig removed", mirror({ after: { sig: undefined } }), "mirror-format", 'schema at "sig"'],
    ["JSON cut", { mirror: mirrorOf().slice(0, -1) }, "mirror-format", "not I-JSON"],
    ["JSON null", { mirror: "null" }, "mirror-format", "schema"],
    ["JSON stale", mirror({ before: { svcb: downgraded } }), "mirror-agreement", "DNS has no SVCB record like"],
    ["JSON short of a record", mirror({ before: { svcb: [MIRROR.svcb[1]] } }), "mirror-agreement", "the mirror lacks"],
    [
      "JSON of another agent",
      mirror({ before: { agentId: "example.com" } }),
      "mirror-agreement",
      "that of example.com",
    ],
    ["the descriptor", { descriptor: '{"a":10001,"b":"ü"}' }, "descriptor-digest", "has the digest"],
    ["the descriptor cut", { descriptor: "{" }, "descriptor-digest", "not valid JSON"],
    ["the TLS key", { certificate: otherIdentity, requireTlsKey: true }, "tls-key", "not that of the TLS certificate"],
    ["the endpoint's certificate", { endpoint: untrusted }, "certificate", "is not trusted"],
    ["the certificate", { certificate: untrusted }, "certificate", "is not trusted"],
  ])("%s", async (_, changes, check, detail) => {
    const report = await discover(changes, { connect, requireTlsKey: changes.requireTlsKey });
    expect(report).toMatchObject({ outcome: "verification-failed", failure: { check }, endpoints: [] });
    expect(report.failure.detail).toContain(detail);
  });

  test("records that fail lead to no contact", async () => {
    expect((await discover({ svcb: [SVCB[0]] }, { connect })).requests).toEqual([]);
  });
});
