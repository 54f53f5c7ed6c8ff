import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { test } from "node:test";
import nodemailer from "nodemailer";
import { startFixture } from "zonecast/testing";

test("nodemailer finds its host", async (t) => {
  const dns = await startFixture({ records: "smtp.shop.test A 127.0.0.1" });
  t.after(dns.close);
  await dns.install();
  const smtp = createServer((socket) => socket.on("data", () => socket.write("250 ok\r\n")).write("220 hello\r\n"));
  await once(smtp.listen(0, "127.0.0.1"), "listening");
  t.after(() => smtp.close());

  assert.ok(await nodemailer.createTransport({ host: "smtp.shop.test", port: smtp.address().port }).verify());
  assert.equal(dns.findQueries({ name: "smtp.shop.test", type: "A" }).length, 1);
});
