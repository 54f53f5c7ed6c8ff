const { resolveMx } = require("node:dns/promises");
const { startFixture } = require("zonecast/testing");

let dns;
beforeAll(async () => {
  dns = await startFixture({ records: "shop.test MX 10 mail.shop.test" });
  await dns.install();
});
afterEach(() => dns.reset());
afterAll(() => dns.close());

test("the mail host is found", async () => {
  expect(await resolveMx("shop.test")).toMatchObject([{ priority: 10, exchange: "mail.shop.test" }]);
});

test("fetch reports a failing server", async () => {
  dns.fault({ rcode: "SERVFAIL" });
  await expect(fetch("https://shop.test/")).rejects.toMatchObject({ cause: { code: "EAI_AGAIN" } });
});
