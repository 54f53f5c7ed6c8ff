// Type-checked like use.mts, then run as CommonJS.
import assert = require("node:assert/strict");
import zonecast = require("zonecast");
import testing = require("zonecast/testing");

async function main(): Promise<void> {
  const { zones } = await zonecast.signZones({
    zones: ["$ORIGIN t.example.\n$TTL 60\n@ SOA ns h 1 1 1 1 1\n@ NS ns\nns A 198.51.100.7"],
    state: "state-cjs",
  });
  await using server = await zonecast.startServer({ zones: zones.map(({ text }) => text) });
  const anchored = { server: `127.0.0.1:${server.port}`, trustAnchors: zones.map(({ ds }) => ds).join("") };
  assert.equal((await zonecast.discoverTransports("ns.t.example", anchored)).dnssec, "secure");

  await using dns = await testing.startFixture({ zones: ["$ORIGIN t.example.\nwww 60 A 198.51.100.7"] });
  assert.deepEqual(await dns.resolver.resolve4("www.t.example"), ["198.51.100.7"]);
  assert.equal((await import("zonecast/testing")).InputError, zonecast.InputError);
  console.log("ok");
}

void main();
