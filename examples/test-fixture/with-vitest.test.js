import { test as base, expect } from "vitest";
import { discoverAgent } from "zonecast";
import { vitestFixture } from "zonecast/testing";

const test = base.extend({
  dns: vitestFixture({
    zones: ["$ORIGIN t.example.\nwww 60 A 198.51.100.7"],
    config: { agents: [{ name: "www.t.example", versions: [{ version: "1", protocols: ["a2a"] }] }] },
    dnssec: true,
  }),
});

test("a missing name and a missing type are different errors", async ({ dns }) => {
  await expect(dns.resolver.resolve4("absent.t.example")).rejects.toMatchObject({ code: "ENOTFOUND" });
  await expect(dns.resolver.resolve6("www.t.example")).rejects.toMatchObject({ code: "ENODATA" });
});

test("the client falls back to TCP", async ({ dns }) => {
  dns.fault({ name: "www.t.example", truncate: true });
  expect(await dns.resolver.resolve4("www.t.example")).toEqual(["198.51.100.7"]);
  expect(dns.queries.map(({ transport }) => transport)).toEqual(["udp", "tcp"]);
});

test("the verifier refuses a stale digest", async ({ dns }) => {
  const verify = () => discoverAgent("www.t.example", { server: dns.server, trustAnchors: dns.trustAnchors });
  expect(await verify()).toMatchObject({ outcome: "found", dnssec: "secure" });
  await dns.spoil({ kind: "stale-svcb-digest", name: "www.t.example" });
  expect(await verify()).toMatchObject({ outcome: "verification-failed", failure: { check: "svcb-digest" } });
});
