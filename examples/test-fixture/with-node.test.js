import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { startFixture } from "zonecast/testing";

const dns = await startFixture({ zones: ["$ORIGIN t.example.\nwww 60 A 198.51.100.7"] });
afterEach(() => dns.reset());
after(() => dns.close());

test("the client sees a changed record", async () => {
  await dns.replace("www.t.example A 198.51.100.8");
  assert.deepEqual(await dns.resolver.resolve4("www.t.example"), ["198.51.100.8"]);
});

test("the client reports a failing server", async () => {
  dns.fault({ name: "*.t.example", rcode: "SERVFAIL" });
  await assert.rejects(dns.resolver.resolve4("www.t.example"), { code: "ESERVFAIL" });
});

test("the client asks for recursion", async () => {
  assert.deepEqual(await dns.resolver.resolve4("www.t.example"), ["198.51.100.7"]);
  const { packet } = await dns.waitForQuery({ name: "www.t.example", type: "A" });
  assert.equal(packet.flag_rd, true);
});
