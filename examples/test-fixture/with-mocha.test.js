import assert from "node:assert/strict";
import { resolveTxt } from "node:dns/promises";
import { afterEach, beforeEach, it } from "mocha";
import { startFixture } from "zonecast/testing";

let dns;
beforeEach(async () => {
  dns = await startFixture();
  await dns.install();
});
afterEach(() => dns.close());

it("finds the DMARC policy", async () => {
  await dns.add({ name: "_dmarc.shop.test", type: "TXT", data: "v=DMARC1; p=reject" });
  assert.deepEqual(await resolveTxt("_dmarc.shop.test"), [["v=DMARC1; p=reject"]]);
});
