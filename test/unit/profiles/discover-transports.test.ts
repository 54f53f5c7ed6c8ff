import { expect, test } from "vitest";
import { discoverTransports } from "../../../src/api/discover.js";
import { serveRecords } from "../../support/discovery.js";

test("an absence of DNST that DNSSEC does not prove cannot be verified", async () => {
  const server = await serveRecords("example.com", "ns1 A 127.0.0.1");
  const report = await discoverTransports("ns1.example.com", { server });
  expect(report).toMatchObject({ outcome: "verification-failed", failure: { check: "dnssec-required" } });
});
