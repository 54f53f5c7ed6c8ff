import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { pushZone } from "../../src/cli/push/push-zone.js";
import { systemClock } from "../../src/common/clock.js";
import { memoryStorage } from "../../src/state/storage.js";
import { parseName } from "../../src/wire/name.js";
import { readRecords } from "../../src/zone/read.js";
import { folderWith, writeFiles, zonecast } from "../support/cli.js";
import { bindKey, keyOf, secretOf, ZONE } from "../support/replication.js";
import { dig, keyFlag, nsupdate, PRIMARIES, transferred, values } from "../support/replication-peers.js";

const THEIRS = `${ZONE}
* A 203.0.113.1
alias CNAME ns
_agent.bot 900 TXT "v=aid1;uri=https://bot.example.com"
bot A 203.0.113.9
_http._tcp 7200 PTR Theirs._http._tcp
`;

const agent = (name, version, address = "203.0.113.1") =>
  `  - { name: ${name}.example.com, addresses: [${address}], key: { algorithm: ES256 }, versions: [{ version: ${version} }] }\n`;
const SERVICE =
  "services:\n  - { name: Wiki, type: _http._tcp, domain: example.com, host: ns.example.com, port: 80 }\n";
const configOf = (declarations) => ({
  "zonecast.yaml": `zones: [{ name: example.com, file: zone, dnssec: true }]\n${declarations}`,
});

async function setUp(start, declarations, zone = ZONE) {
  const { port } = await start(THEIRS);
  const folder = folderWith({ ...configOf(declarations), zone, "push.key": bindKey("xfr") });
  const push = (...flags) =>
    zonecast(["push", "--server", `127.0.0.1:${port}`, "--key-file", "push.key", ...flags], folder);
  const content = async () =>
    (await transferred(port, "example.com AXFR", ...keyFlag("xfr"))).filter((line) => !line.includes(" SOA ")).sort();
  const serial = async () => Number((await values(port, "example.com SOA"))[0].split(" ")[2]);
  return { port, folder, push, content, serial };
}

describe.each(Object.entries(PRIMARIES))("push to %s", (_, start) => {
  test("adds, changes and removes its own records, and no others", async () => {
    const declared = (version, address) =>
      `agents:\n${agent("bot", version, "203.0.113.9")}${agent("wild", "v1", address)}${SERVICE}`;
    const { port, folder, push, content, serial } = await setUp(start, declared("v1"));
    const before = await content();

    const rehearsal = JSON.parse((await push("--dry-run", "--json")).stdout);
    expect(rehearsal).toMatchObject({ dryRun: true, zones: [{ name: "example.com", removed: [] }] });
    expect([await content(), existsSync(join(folder, ".zonecast"))]).toEqual([before, false]);

    expect(await push()).toMatchObject({ status: 0, stdout: expect.stringContaining("removed 0 and added 9") });
    const pushed = await content();
    expect(pushed).toEqual(expect.arrayContaining(before));
    expect(pushed.length - before.length).toBe(rehearsal.zones[0].added.length);
    // The wildcard gave this answer before, and stops doing so now that `_agent.wild` exists.
    expect(await values(port, "wild.example.com A")).toEqual(["203.0.113.1"]);
    expect((await push()).stdout).toBe("zone example.com: up to date\n");
    expect(await serial()).toBe(2);

    writeFiles(folder, configOf(declared("v2", "203.0.113.2")));
    expect((await push()).stdout).toContain("removed 3 and added 3");
    expect(await serial()).toBe(3);
    expect(await values(port, "wild.example.com A")).toEqual(["203.0.113.2"]);
    expect(await values(port, "_agent.bot.example.com SVCB")).toEqual(['1 bot.example.com. key65480="v2"']);

    writeFiles(folder, configOf(""));
    expect((await push()).status).toBe(0);
    // Their instance still needs the type to be listed.
    const listed = "_services._dns-sd._udp.example.com. 300 IN PTR _http._tcp.example.com.";
    expect(await content()).toEqual([...before, listed].sort());
    expect((await push()).stdout).toBe("zone example.com: up to date\n");
  });

  test("replaces an agent's earlier records, follows a TTL, and sends hand-written SVCB with its TXT", async () => {
    const zone = `${ZONE}bot A 203.0.113.9\n_agent.bot SVCB 1 bot.example.com. port=443\n`;
    const { port, folder, push } = await setUp(start, "agents: [{ name: bot.example.com }]", zone);
    const earlier = `update add _agent.bot.example.com 900 TXT "v=1;kid=old"
update add _agent.bot.example.com 900 SVCB 2 old.example.com.`;
    expect(await nsupdate(port, "example.com", earlier, ...keyFlag("xfr"))).toBe("NOERROR");
    expect((await push()).stdout).toContain("removed 2 and added 2");
    expect(await values(port, "_agent.bot.example.com TXT")).toEqual([
      expect.stringMatching(/^"v=1;kid=key-1;.*svcb-digest=/),
      '"v=aid1;uri=https://bot.example.com"',
    ]);
    writeFiles(folder, { zone: zone.replace("SVCB", "30 SVCB") });
    await push();
    expect(await dig(port, "_agent.bot.example.com SVCB")).toMatch(/ANSWER: 1,.*\s30\s+IN\s+SVCB\s+1 bot/s);
  });

  test("spreads many agents over several updates, and never splits one", async () => {
    const agents = Array.from({ length: 250 }, (_, index) => agent(`a${index}`, "v1"));
    const { port, push, serial } = await setUp(start, `agents:\n${agents.join("")}`);
    expect((await push()).stdout).toContain("removed 0 and added 750");
    expect(await serial()).toBeGreaterThan(2);
    const steps = (await transferred(port, "example.com IXFR=1", ...keyFlag("xfr"))).join("\n").split(" SOA ");
    const owners = (step, type) => [...step.matchAll(new RegExp(`^(\\S+) \\d+ IN ${type} `, "gm"))].map(([, n]) => n);
    expect(steps.filter((step) => owners(step, "SVCB").length > 0).length).toBeGreaterThan(1);
    for (const step of steps) expect(owners(step, "TXT").sort()).toEqual(owners(step, "SVCB").sort());
  });

  test("adds a record again that was deleted by hand, though a wildcard gives the same answer", async () => {
    const { port, push, content } = await setUp(start, `agents:\n${agent("wild", "v1")}`);
    expect(await push()).toMatchObject({ status: 0, stderr: "" });
    const pushed = await content();
    const deletion = "update delete wild.example.com\nupdate delete _agent.wild.example.com";
    expect(await nsupdate(port, "example.com", deletion, ...keyFlag("xfr"))).toBe("NOERROR");
    await push();
    expect(await content()).toEqual(pushed);
  });

  test("pushes an alias only where the server can hold one, and replaces no one else's", async () => {
    const { port, content } = await setUp(start, "");
    const server = { address: "127.0.0.1", port };
    const options = { server, key: keyOf("xfr"), storage: memoryStorage(), clock: systemClock, dryRun: false };
    const origin = parseName("example.com");
    const push = (text) => pushZone(origin, readRecords(text, { origin, defaultTtl: 300 }), options);
    const before = await content();
    await expect(push("bot CNAME ns")).rejects.toThrow("bot.example.com has other records");
    await expect(push("alias CNAME bot")).rejects.toThrow("alias.example.com is an alias");
    expect(await push("alias CNAME ns")).toEqual({ removed: [], added: [] });
    for (const data of ["CNAME ns.example.com.", "CNAME bot.example.com.", "A 203.0.113.7", "CNAME ns.example.com."]) {
      await push(`own ${data}`);
      expect(await content()).toEqual([...before, `own.example.com. 300 IN ${data}`].sort());
    }
  });

  test("says why it cannot push, and changes nothing", async () => {
    const { folder, push, serial } = await setUp(start, `agents:\n${agent("alias", "v1")}`);
    expect(await push()).toMatchObject({ status: 1, stderr: expect.stringContaining("alias.example.com is an alias") });
    writeFiles(folder, { "push.key": bindKey("xfr").replace(secretOf("xfr"), secretOf("wrong")) });
    expect(await push()).toMatchObject({ status: 1, stderr: expect.stringContaining("key xfr with BADSIG") });
    expect(await serial()).toBe(1);
  });
});
