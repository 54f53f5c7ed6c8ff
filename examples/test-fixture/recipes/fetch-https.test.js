import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:https";
import { test } from "node:test";
import { startFixture } from "zonecast/testing";

test("fetch reaches a made-up HTTPS name", async (t) => {
  const dns = await startFixture({ records: "shop.test A 127.0.0.1" });
  t.after(dns.close);
  await dns.install({ trustCa: true });
  const shop = createServer(await dns.certificateFor("shop.test"), (_, response) => response.end("open"));
  await once(shop.listen(0, "127.0.0.1"), "listening");
  t.after(() => shop.close());

  const response = await fetch(`https://shop.test:${shop.address().port}/`);
  assert.equal(await response.text(), "open");
});
