import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:https";
import { after, test } from "node:test";
import axios from "axios";
import got from "got";
import { Agent, request } from "undici";
import { startFixture } from "zonecast/testing";

const dns = await startFixture({ records: "*.test A 127.0.0.1" });
const shop = createServer(await dns.certificateFor("*.shop.test"), (_, response) => response.end("open"));
await once(shop.listen(0, "127.0.0.1"), "listening");
after(() => Promise.all([dns.close(), shop.close().closeAllConnections()]));

const CLIENTS = {
  axios: async (url) => (await axios.get(url, { proxy: false })).data,
  got: (url) => got(url, { retry: { limit: 0 } }).text(),
  "got-cached": (url) => got(url, { retry: { limit: 0 }, dnsCache: true }).text(),
  undici: async (url) => (await request(url)).body.text(),
};

for (const [name, get] of Object.entries(CLIENTS)) {
  test(`${name} asks the installed fixture`, async (t) => {
    t.after(await dns.install({ trustCa: true }));
    assert.equal(await get(`https://${name}.shop.test:${shop.address().port}/`), "open");
    assert.equal(dns.findQueries({ name: `${name}.shop.test`, type: "A" }).length, 1);
    await assert.rejects(get("https://absent.example/"), { code: "ENOTFOUND" });
  });
}

test("undici takes lookup, with nothing installed", async () => {
  const dispatcher = new Agent({ connect: { lookup: dns.lookup, ca: dns.ca } });
  const response = await fetch(`https://www.shop.test:${shop.address().port}/`, { dispatcher });
  assert.equal(await response.text(), "open");
});
