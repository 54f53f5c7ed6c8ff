import assert from "node:assert/strict";
import { resolve4, resolve6 } from "node:dns/promises";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startFixture } from "zonecast/testing";

/** RFC 8305 §3: IPv6 is preferred, but an A answer waits only so long for the AAAA answer. */
async function firstAddress(name, resolutionDelay = 250) {
  const [address] = await Promise.any([resolve6(name), resolve4(name).then((found) => sleep(resolutionDelay, found))]);
  return address;
}

test("Happy Eyeballs does not wait for a slow AAAA", async (t) => {
  const dns = await startFixture({ records: ["shop.test A 127.0.0.1", "shop.test AAAA ::1"] });
  t.after(dns.close);
  await dns.install();

  assert.equal(await firstAddress("shop.test"), "::1");
  dns.fault({ type: "AAAA", delay: 10_000 });
  assert.equal(await firstAddress("shop.test"), "127.0.0.1");
});
