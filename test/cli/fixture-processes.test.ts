// A fixture and other processes and threads, with the bundle that users get.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, symlinkSync } from "node:fs";
import https from "node:https";
import { createRequire } from "node:module";
import { join } from "node:path";
import { Worker } from "node:worker_threads";
import { expect, onTestFinished, test, vi } from "vitest";
import { CLI, folderWith, ROOT, run } from "../support/cli.js";
import { ask } from "../support/fixtures.js";

const LIBRARY = join(ROOT, "dist/bundle/testing.js");
const records = "shop.test A 127.0.0.1";

async function fixture(options, library = LIBRARY) {
  const dns = await createRequire(import.meta.url)(library).startFixture(options);
  onTestFinished(dns.close);
  return dns;
}

const FIND = `const dns = process.getBuiltinModule("node:dns/promises");
  const found = Promise.all([dns.lookup("shop.test", 4), dns.resolve4("shop.test"), dns.lookup("no.test").catch((e) => e.code)]);`;
const FOUND = [{ address: "127.0.0.1", family: 4 }, ["127.0.0.1"], "ENOTFOUND"];
const WORKER = `${FIND} found.then((all) => process.getBuiltinModule("node:worker_threads").parentPort.postMessage(all));`;

test("env reaches children, their children and their workers, from a folder with an awkward name", async () => {
  const folder = folderWith({
    "child.mjs": `${FIND} console.log(JSON.stringify(await found));`,
    "parent.cjs": 'require("child_process").fork("child.mjs");',
    "worker.cjs": WORKER,
    "threads.cjs": 'new (require("worker_threads").Worker)("./worker.cjs").on("message", (m) => console.log("%j", m));',
  });
  const copy = join(folder, 'a "b" c');
  cpSync(join(ROOT, "dist/bundle"), copy, { recursive: true, filter: (path) => !path.endsWith("types") });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  const dns = await fixture({ zones: ["$ORIGIN shop.test."], records }, join(copy, "testing.js"));
  for (const file of ["child.mjs", "parent.cjs", "threads.cjs"]) {
    const { stdout, stderr } = await run(process.execPath, [file], { cwd: folder, env: dns.env });
    expect([stdout, stderr]).toEqual([`${JSON.stringify(FOUND)}\n`, ""]);
  }
  const worker = new Worker(join(folder, "worker.cjs"), { env: dns.env });
  expect(await once(worker, "message")).toEqual([FOUND]);
  expect(dns.findQueries({ name: "shop.test" })).toHaveLength(8);
});

test("env keeps NODE_OPTIONS, carries trustCa, and gives way to the child's own fixture", async () => {
  vi.stubEnv("NODE_OPTIONS", "--title=kept");
  onTestFinished(() => void vi.unstubAllEnvs());
  const dns = await fixture({ records, trustCa: true });
  const server = https.createServer(await dns.certificateFor("shop.test"), (_, response) => response.end("open"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const script = `const text = await (await fetch("https://shop.test:${server.address().port}")).text();
    const own = await (await import(${JSON.stringify(LIBRARY)})).startFixture({ records: "shop.test A 127.0.0.2" });
    await own.install();
    console.log(process.title, text, ...(await (await import("node:dns/promises")).resolve4("shop.test")));
    await own.close();`;
  const { stdout } = await run(process.execPath, ["--input-type=module", "-e", script], { env: dns.env });
  expect(stdout).toBe("kept open 127.0.0.2\n");
});

test("delays, waits and certificates keep real time under node:test's mock timers", async () => {
  const script = `const { mock } = require("node:test");
    mock.timers.enable({ now: 0 });
    require(${JSON.stringify(LIBRARY)}).startFixture({ records: "${records}", https: true }).then(async (dns) => {
      await dns.install({ trustCa: true });
      dns.fault({ delay: 20 });
      const { status } = await new Promise((resolve) => {
        const url = "https://localhost:" + dns.httpsPort;
        require("node:https").get(url, { agent: false }, (reply) => resolve({ status: reply.resume().statusCode }));
      });
      const { address } = await require("node:dns/promises").lookup("shop.test");
      const waited = await dns.waitForQuery({ type: "MX" }, { timeout: 20 }).catch(({ name }) => name);
      await dns.close();
      console.log(status, address, waited);
    });`;
  const { stdout } = await run(process.execPath, ["-e", script], { timeout: 20_000 });
  expect(stdout).toBe("404 127.0.0.1 TimeoutError\n");
});

test("--exit-with-parent ends the command when its parent is killed", async () => {
  const args = [CLI, "fixture", "--exit-with-parent", "--recursive", "--record", records];
  const script = `require("child_process").spawn(process.execPath, ${JSON.stringify(args)}, { stdio: "inherit" })`;
  const parent = spawn(process.execPath, ["-e", script], { stdio: ["ignore", "pipe", "inherit"] });
  const facts = JSON.parse((await once(parent.stdout, "data"))[0]);
  onTestFinished(() => fetch(`${facts.control}/close`, { method: "POST" }).then(String, String));
  expect(await ask(facts, "shop.test A")).toMatchObject({ flag_ra: true, answers: [{ data: "127.0.0.1" }] });
  parent.kill("SIGKILL");
  // The command holds the pipe's other end for as long as it runs.
  await once(parent.stdout, "end");
  await expect(fetch(facts.control)).rejects.toMatchObject({ cause: { code: "ECONNREFUSED" } });
});
