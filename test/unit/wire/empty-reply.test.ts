import { createSecretKey } from "node:crypto";
import { expect, test } from "vitest";
import { Flag, Rcode } from "../../../src/wire/codes.js";
import { decodeMessage } from "../../../src/wire/message-codec.js";
import { parseName } from "../../../src/wire/name.js";
import { TsigExchange } from "../../../src/wire/tsig-exchange.js";
import { askUdp, edns, queryFor } from "../../support/answers.js";
import { fixture } from "../../support/fixtures.js";

const signed = (request) =>
  new TsigExchange({
    name: parseName("stranger"),
    algorithm: "hmac-sha256",
    secret: createSecretKey(Buffer.alloc(32)),
  }).sign(request, Date.now());

test.each([
  ["a name in no zone", queryFor("other.example. A", { flags: Flag.CD, edns: edns() })],
  ["a transfer that no rule allows", queryFor("t.example. IXFR", { flags: Flag.CD, edns: edns() })],
  ["an unknown TSIG key", signed(queryFor("t.example. SOA", { flags: Flag.CD, edns: edns() }))],
  [
    "a false resolver-id",
    queryFor("t.example. SOA", { flags: Flag.CD, edns: edns({ options: [{ code: 65360, data: Buffer.from("x") }] }) }),
  ],
  ["a fixture's fault", queryFor("t.example. MX", { flags: Flag.CD, edns: edns() })],
])("RFC 4035 §3.1.6: the error for %s keeps CD, and advertises udp-size", async (_, request) => {
  const zones = [{ name: "t.example", ns: ["ns.example"], transfer: ["192.0.2.1"] }];
  const dns = await fixture({ config: { zones, "udp-size": 1400, "identifier-check": true } });
  dns.fault({ type: "MX", rcode: "SERVFAIL" });
  const reply = decodeMessage(await askUdp(dns.port, request));
  expect(reply.rcode).not.toBe(Rcode.NOERROR);
  expect([reply.flags & Flag.CD, reply.edns.udpSize]).toEqual([Flag.CD, 1400]);
});
