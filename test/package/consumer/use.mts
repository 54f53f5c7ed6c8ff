// Type-checked in a strict project that has only the installed package, then run as ESM.
import assert from "node:assert/strict";
import { type Configuration, discoverAgent, signZones, startServer } from "zonecast";
import { type Fixture, startFixture, vitestFixture } from "zonecast/testing";

const config: Configuration = {
  zones: [{ name: "t.example", ns: ["localhost"], dnssec: true }],
  agents: [{ name: "a.t.example", addresses: ["127.0.0.1"], versions: [{ version: "1" }] }],
};

export const signalPort: number | "default" | undefined = config.dots?.[0]?.servers?.[0]?.["signal.udp"];
// @ts-expect-error: the configuration is typed.
export const wrong: Configuration = { agents: [{ nmae: "a.t.example" }] };
export const forVitest: (context: object, use: (dns: Fixture) => Promise<void>) => Promise<void> = vitestFixture();

const signed = await signZones({ config, state: "state" });
await using server = await startServer({ config, state: "state" });
const anchored = { server: `127.0.0.1:${server.port}`, trustAnchors: signed.zones.map(({ ds }) => ds).join("") };
assert.deepEqual((await discoverAgent("a.t.example", anchored)).integrity, ["dnssec", "txt-signature"]);

await using dns = await startFixture({ config, dot: true, mdns: 0 });
dns.handle(() => ({ answers: [{ name: "t.example", type: "TXT", data: "handled" }] }), { type: "TXT" });
assert.deepEqual(await dns.resolver.resolveTxt("t.example"), [["handled"]]);
assert.equal((await dns.waitForQuery()).packet?.flag_rd, true);
// @ts-expect-error: dns-packet's types have come along.
assert.equal(dns.queries[0]?.packet?.nonsense, undefined);
console.log("ok");
