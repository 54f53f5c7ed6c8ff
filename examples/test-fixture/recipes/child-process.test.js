import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { test } from "node:test";
import { promisify } from "node:util";
import { startFixture } from "zonecast/testing";

test("a child process asks the fixture", async (t) => {
  const dns = await startFixture({ records: "db.test A 127.0.0.5" });
  t.after(dns.close);

  const app = 'require("node:dns").lookup("db.test", (_, address) => console.log(address))';
  const { stdout } = await promisify(execFile)(process.execPath, ["-e", app], { env: { ...process.env, ...dns.env } });
  assert.equal(stdout, "127.0.0.5\n");
});
