import assert from "node:assert/strict";
import { test } from "node:test";
import { startFixture } from "zonecast/testing";

test("a missing name and a failing server are different errors", async (t) => {
  const dns = await startFixture();
  t.after(dns.close);
  await dns.install();
  const failure = () => fetch("https://gone.test/").catch(({ cause }) => cause.code);

  assert.equal(await failure(), "ENOTFOUND");
  dns.fault({ rcode: "SERVFAIL" });
  assert.equal(await failure(), "EAI_AGAIN");
});
