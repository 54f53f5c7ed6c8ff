import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { askUdp, queryFor, readable } from "../support/answers.js";
import { folderWith, launchServer, ROOT, run, serve, writeFiles } from "../support/cli.js";
import { tsigYaml, updaterOf, ZONE } from "../support/replication.js";
import { keyFlag, nsupdate, PRIMARIES, transferred, values } from "../support/replication-peers.js";

const CONFIG = `${tsigYaml("acme", "sd", "admin")}
zones:
  - name: example.com
    file: zone
    dnssec: true
    transfer: 127.0.0.1
    update:
      - { key: acme, names: [_acme-challenge.example.com], types: [TXT] }
      - { key: sd, names: ["*._tcp.example.com"], types: [PTR, SRV, TXT] }
      - { key: admin }
services:
  - { name: Wiki, type: _http._tcp, domain: example.com, host: ns.example.com, port: 80 }
`;

const project = () => folderWith({ zone: ZONE, "zonecast.yaml": CONFIG });

async function expectValidZone(port) {
  const folder = folderWith();
  const records = await transferred(port, "example.com AXFR");
  writeFiles(folder, { copy: records.slice(1).join("\n") });
  expect((await run("ldns-verify-zone", [join(folder, "copy")])).stdout).toContain("Zone is verified and complete");
  return records;
}

test("nsupdate answers an ACME challenge and registers a service, within each key's limits", async () => {
  const folder = project();
  const first = await serve([folder]);
  const send = (key, commands, ...flags) => nsupdate(first.port, "example.com", commands, ...keyFlag(key), ...flags);
  const challenge = "_acme-challenge.example.com";
  expect(await send("acme", `update add ${challenge} 60 TXT one\nupdate add ${challenge} 60 TXT two`)).toBe("NOERROR");
  expect(await values(first.port, `${challenge} TXT`)).toEqual(['"one"', '"two"']);
  expect(await send("acme", `update delete ${challenge} TXT one`, "-v")).toBe("NOERROR");
  expect(await send("acme", `update add ${challenge} 60 CNAME example.org`)).toBe("REFUSED");
  expect(await send("acme", "update add example.com 60 TXT mine")).toBe("REFUSED");
  expect(await nsupdate(first.port, "example.com", `update delete ${challenge}`)).toBe("REFUSED");
  expect(await send("stranger", `update delete ${challenge}`)).toContain("NOTAUTH(BADKEY)");

  const instance = "My\\032Printer._http._tcp.example.com";
  const register = `prereq nxdomain ${instance}
update add _http._tcp.example.com 60 PTR ${instance}
update add ${instance} 60 SRV 0 0 631 ns.example.com
update add ${instance} 60 TXT path=/`;
  expect(await send("sd", register)).toBe("NOERROR");
  expect(await send("sd", register)).toBe("YXDOMAIN");
  expect(await send("sd", "update delete Wiki._http._tcp.example.com")).toBe("REFUSED");
  await first.stop();

  const { port } = await serve([folder]);
  expect(await values(port, `${challenge} TXT`)).toEqual(['"two"']);
  expect(await values(port, "_http._tcp.example.com PTR")).toEqual([`${instance}.`, "Wiki._http._tcp.example.com."]);
  await expectValidZone(port);
  expect(readFileSync(join(folder, "zone"), "utf8")).toBe(ZONE);
});

test("random updates get the response codes, and leave the zone, that they do in BIND", async () => {
  const zone = `${ZONE}a A 198.51.100.1\nb CNAME a\n*.c TXT 1\n`;
  const rules = "transfer: [{ key: xfr }], update: [{ key: xfr, types: [A, TXT, CNAME, NS] }]";
  const config = `${tsigYaml("xfr")}zones: [{ name: example.com, file: zone, ${rules} }]`;
  const servers = [await serve([folderWith({ zone, "zonecast.yaml": config })]), await PRIMARIES.BIND(zone)];
  const owner = fc.constantFrom("@", "a", "A", "b", "c", "x.c");
  const record = fc.constantFrom(
    "A 198.51.100.1",
    "A 198.51.100.2",
    "TXT 1",
    "TXT 2",
    "CNAME a",
    "CNAME ns",
    "NS n.test.",
  );
  const set = fc.constantFrom("ANY", "A", "TXT", "CNAME");
  const line = (...parts) => fc.tuple(...parts).map((words) => words.join(" "));
  const verb = fc.constantFrom;
  const prerequisite = fc.oneof(line(verb("need", "lack"), owner, set), line(verb("need"), owner, record));
  const operation = fc.oneof(
    line(verb("add"), owner, verb(60, 300), record),
    line(verb("delete"), owner, fc.oneof(set, record)),
  );
  const update = fc.tuple(fc.array(prerequisite, { maxLength: 1 }), fc.array(operation, { maxLength: 4 }));
  const contentAt = async ({ port }) =>
    (await transferred(port, "example.com AXFR", ...keyFlag("xfr")))
      .filter((text) => !text.includes(" SOA "))
      .map((text) => text.toLowerCase())
      .sort();
  for (const [index, sections] of fc.sample(update, { numRuns: 200, seed: 2136 }).entries()) {
    const lines = sections.flat();
    const [ours, theirs] = await Promise.all(servers.map(({ port }) => updaterOf(port, "xfr")(...lines)));
    expect(ours, lines.join("; ")).toBe(theirs);
    if (index % 5 === 4) expect(await contentAt(servers[0]), `update ${index}`).toEqual(await contentAt(servers[1]));
  }
});

async function launchPlainServer(folder) {
  const script = join(ROOT, "test/support/plain-server.js");
  const child = spawn(process.execPath, [script, folder], { stdio: ["pipe", "pipe", "inherit"] });
  const ended = once(child, "close").then(() => expect.fail("the server did not start"));
  const [port] = await Promise.race([once(child.stdout, "data"), ended]);
  return { child, port: Number(String(port)) };
}

/** Kills a server in the middle of updates once for each of `moments`, which are fractions of the time that one takes. */
async function expectToSurviveKills(moments) {
  const folder = project();
  const acknowledged = [];
  const keys = new Set();
  let sent = 0;
  for (const [round, moment] of moments.entries()) {
    const server = await (round % 5 === 0 ? launchServer(["--workers", "0", folder]) : launchPlainServer(folder));
    const closed = once(server.child, "close");
    keys.add(String(readable(await askUdp(server.port, queryFor("example.com DNSKEY"))).answer));
    const update = updaterOf(server.port, "admin");
    const add = async () => {
      const name = `u${sent++}.example.com.`;
      expect(await update(`add ${name} TXT x`)).toBe("NOERROR");
      acknowledged.push(name);
    };
    // The first update times one, so that the kills sweep through all stages of those that follow.
    const start = performance.now();
    await add();
    setTimeout(() => server.child.kill("SIGKILL"), (performance.now() - start) * moment);
    await expect(async () => {
      for (;;) await add();
    }).rejects.toMatchObject({ name: "NetworkError" });
    expect(await closed).toEqual([null, "SIGKILL"]);
  }
  const records = await expectValidZone((await serve([folder])).port);
  expect(acknowledged.length).toBeGreaterThanOrEqual(moments.length);
  expect(acknowledged.filter((name) => !records.includes(`${name} 300 IN TXT "x"`))).toEqual([]);
  expect([...keys]).toEqual([expect.stringContaining("DNSKEY")]);
}

test("100 kills during updates lose no acknowledged update and no key", { timeout: 600_000 }, async () => {
  // Starting the server takes most of the time, so two folders share the kills.
  const sweeps = [0, 1].map((first) => Array.from({ length: 50 }, (_, step) => (first + 2 * step) / 100));
  await Promise.all(sweeps.map(expectToSurviveKills));
});

test("a full disk refuses updates, and loses none that was acknowledged", async () => {
  const folder = project();
  const disk = folderWith();
  // The holder keeps a private mount namespace alive, and its /proc entry leads into it.
  const script = 'mount -t tmpfs -o size=1m tmpfs "$0" && echo ready && read _';
  const holder = spawn("unshare", ["--mount", "--propagation", "private", "sh", "-c", script, disk]);
  onTestFinished(() => void holder.stdin.end());
  await Promise.race([once(holder.stdout, "data"), once(holder, "close").then(() => expect.fail("no tmpfs"))]);
  const small = `/proc/${holder.pid}/root${disk}`;
  const start = () => serve(["--state", join(small, "state"), folder]);
  const first = await start();
  const update = updaterOf(first.port, "admin");
  expect(await update("add before TXT x")).toBe("NOERROR");

  // Space runs out a page at a time, so that each file of an update is the one to fail.
  const acknowledged = ["before.example.com."];
  const refused = [];
  expect(() => writeFileSync(join(small, "filler"), Buffer.alloc(2 ** 20))).toThrow(/ENOSPC/);
  const filled = readFileSync(join(small, "filler")).length;
  for (let pages = 12; pages >= 0; pages--) {
    try {
      writeFileSync(join(small, "filler"), Buffer.alloc(filled - 4096 * pages));
    } catch (error) {
      expect(error.code).toBe("ENOSPC");
    }
    const name = `p${pages}.example.com.`;
    const rcode = await update(`add ${name} TXT x`);
    expect(["NOERROR", "SERVFAIL"]).toContain(rcode);
    (rcode === "NOERROR" ? acknowledged : refused).push(name);
  }
  expect(acknowledged).toContain("p12.example.com.");
  expect(refused).toContain("p0.example.com.");
  expect(first.output.stderr).toContain("the disk is full");
  const namesAt = async (port) =>
    (await expectValidZone(port)).filter((line) => line.endsWith('TXT "x"')).map((line) => line.split(" ")[0]);
  expect((await namesAt(first.port)).sort()).toEqual(acknowledged.sort());
  await first.stop("SIGKILL");

  const second = await start();
  expect((await namesAt(second.port)).sort()).toEqual(acknowledged);
  rmSync(join(small, "filler"));
  expect(await updaterOf(second.port, "admin")("add after TXT x")).toBe("NOERROR");
  expect(second.started.zones[0].ds).toEqual(first.started.zones[0].ds);
});
