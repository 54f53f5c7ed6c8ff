// The IPFS channel, against documents that the test signs. test/interop/odar.test.ts has the signed ARPA channel.
import { expect, test } from "vitest";
import { discoverOdar } from "../../../src/api/discover.js";
import { serveRecords } from "../../support/discovery.js";
import { cidFor, IDENTITY, makeKey } from "../../support/odar.js";
import { makeCertificate, startHttps } from "../../support/tls-peers.js";

const [operator, indexer, stranger] = [makeKey(), makeKey(), makeKey()];
const certificate = await makeCertificate({ hosts: ["odar.example.com", "gateway.example.com"] });
const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();
const DATES = { issued: inDays(-1), expires: inDays(1) };
const OBJECT = { ...IDENTITY, ...DATES, revoked: false };
const BAD_SIGNATURE = "the signature does not verify";

async function discover({ subject = "198.51.100.1", block = operator.attest(OBJECT), ...changes } = {}) {
  const { served = block, entry = {}, index = (content) => indexer.attest(content), options = {} } = changes;
  const cid = cidFor(block);
  const entries = ["198.51.100.1", "dns.example.com"].map((each) => ({
    subject: each,
    cid,
    status: "valid",
    ...entry,
  }));
  const files = {
    "odar.example.com/.well-known/odar/index.json": index({ entries, ...DATES }),
    [`${options.gateway ?? "odar.example.com"}/ipfs/${cid}?format=raw`]: served,
  };
  const port = await startHttps(certificate, ({ authority, url }, response) => {
    const file = files[authority.replace(/:443$/, "") + url];
    response.writeHead(file ? 200 : 404).end(file ?? "");
  });
  return discoverOdar(subject, {
    index: "odar.example.com",
    indexKeys: [indexer.pk],
    operatorKeys: [operator.pk],
    server: "127.0.0.1:1",
    connectTo: [`::127.0.0.1:${port}`],
    ca: certificate.pem,
    ...options,
  });
}

test.each([{}, { subject: "DNS.Example.COM." }, { options: { gateway: "gateway.example.com" } }])(
  "finds %j",
  async (how) => {
    const { operator: name, endpoints, alpn } = IDENTITY;
    expect(await discover(how)).toMatchObject({
      outcome: "found",
      channel: "ipfs",
      resolvers: [
        { id: "odar:resolver:example-1", operator: name, endpoints, alpn, cid: cidFor(operator.attest(OBJECT)) },
      ],
    });
  },
);

const altered = (changes) => ({ block: operator.attest(OBJECT, changes) });
const resigned = (changes) => ({ block: operator.attest({ ...OBJECT, ...changes }) });
const indexWith = (changes) => ({ index: (content) => indexer.attest({ ...content, ...changes }) });

test.each([
  ["resolver-id", altered({ "resolver-id": "other" }), "object", BAD_SIGNATURE],
  ["resolver-name", altered({ "resolver-name": "evil.example" }), "object", BAD_SIGNATURE],
  ["operator", altered({ operator: "Other" }), "object", BAD_SIGNATURE],
  ["endpoints", altered({ endpoints: ["198.51.100.1"] }), "object", BAD_SIGNATURE],
  ["alpn", altered({ alpn: [] }), "object", BAD_SIGNATURE],
  ["issued", altered({ issued: inDays(0) }), "object", BAD_SIGNATURE],
  ["expires", altered({ expires: inDays(9) }), "object", BAD_SIGNATURE],
  ["revoked", { block: operator.attest({ ...OBJECT, revoked: true }, { revoked: false }) }, "object", BAD_SIGNATURE],
  ["an ARPA object, which never expires", { block: operator.attest(IDENTITY) }, "object", 'no valid "issued"'],
  ["an unknown field", resigned({ extra: 1 }), "object", 'unknown field "extra"'],
  ["an object by another key", { block: stranger.attest(OBJECT) }, "operator-key", "not a trusted operator key"],
  ["an object by the index key", { block: indexer.attest(OBJECT) }, "operator-key", "not a trusted operator key"],
  ["an expired object", resigned({ expires: inDays(-0.5) }), "object-freshness", "the object expired"],
  ["an object from the future", resigned({ issued: inDays(0.5) }), "object-freshness", "not valid before"],
  ["another address's object", resigned({ endpoints: ["198.51.100.9"] }), "binding", "not 198.51.100.1"],
  [
    "another name's object",
    { ...resigned({ "resolver-name": "b.example" }), subject: "dns.example.com" },
    "binding",
    "for b.example",
  ],
  ["the block behind the CID", { served: operator.attest({ ...OBJECT, alpn: [] }) }, "cid", "the block behind"],
  ["a CID that is none", { entry: { cid: "../secret" } }, "cid", "is not the SHA-256 CID"],
  ["the index's entries", { index: (content) => indexer.attest(content, { entries: [] }) }, "index", BAD_SIGNATURE],
  ["an index by another key", { index: stranger.attest }, "index-key", "not a trusted index key"],
  ["an expired index", indexWith({ expires: inDays(-0.5) }), "index-freshness", "the index expired"],
  ["an unknown status", { entry: { status: "paused" } }, "index", 'no valid "entries"'],
  ["an index that is not JSON", { index: () => "<html>" }, "index", "is not JSON"],
])("refuses tampering: %s", async (_, how, check, detail) => {
  expect(await discover(how)).toMatchObject({
    outcome: "verification-failed",
    failure: { check, detail: expect.stringContaining(detail) },
    resolvers: [],
  });
});

test.each([
  ["nothing-published", { subject: "198.51.100.2" }],
  ["revoked", { entry: { status: "revoked" } }],
  ["revoked", resigned({ revoked: true })],
  ["unreachable", { served: null }],
  ["unreachable", { index: () => null }],
])("tells %s apart", async (outcome, how) => {
  expect(await discover(how)).toMatchObject({ outcome, resolvers: [] });
});

test.each([
  [{ options: { operatorKeys: [] } }, "needs an index key and an operator key"],
  [{ options: { indexKeys: ["AAAA"] } }, "is not a public key"],
  [{ options: { index: "http://odar.example.com" } }, "neither a host nor an https URL"],
  [{ options: { index: undefined } }, "without an index"],
  [{ subject: "198.51.100.256" }, "neither an IP address nor a name"],
])("rejects %j", (how, message) => expect(discover(how)).rejects.toThrow(message));

test("an alias that leaves no room for _revoked is no error", async () => {
  const server = await serveRecords(".", `1.100.51.198.in-addr.arpa CNAME ${`${"a".repeat(62)}.`.repeat(4)}`);
  expect((await discoverOdar("198.51.100.1", { server })).outcome).toBe("nothing-published");
});
