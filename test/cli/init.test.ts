import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { filesIn, folderWith, serve, zonecast } from "../support/cli.js";
import { editorFor } from "../support/json-schema.js";

const read = (...path) => readFileSync(join(...path), "utf8");
const CLEAN = { status: 0, stdout: "OK: 0 errors, 0 warnings\n", stderr: "" };

async function init(args, files = {}) {
  const folder = folderWith(files);
  return { folder, ...(await zonecast(["init", ...args], folder)) };
}

test.each(["resolver", "agent", "dots", "odar"])("%s passes check and the schema that it points at", async (kind) => {
  const { folder, status, stderr } = await init([kind, "new/one"]);
  expect([status, stderr]).toEqual([0, ""]);
  const project = join(folder, "new/one");
  expect(await zonecast(["check"], project)).toEqual(CLEAN);
  const yaml = read(project, "zonecast.yaml");
  const [, schemaPath] = /^# yaml-language-server: \$schema=(\S+)\n/.exec(yaml);
  expect(editorFor(JSON.parse(read(project, schemaPath)))(yaml)).toEqual([]);
  expect(read(project, ".gitignore")).toMatch(/^\.zonecast\/$/m);
});

test.each([
  [["agent", "--name", "Bot.Bücher.example.", "--address", "2001:DB8::5"]],
  [["dots", "--zone", "example.net", "--ns", "ns.example.org"]],
  [["odar", "--address", "2001:db8::53"]],
])("the next steps of %j work, and the DS is the zone's", async (args) => {
  const { folder, stdout } = await init(args);
  const [sign, start, trial] = [...stdout.matchAll(/^ {2}zonecast (.*)/gm)].map(([, line]) => line.split(" "));
  expect([(await zonecast(sign, folder)).status, start]).toEqual([0, ["serve"]]);
  const { port } = await serve([], folder);
  const found = await zonecast(
    trial.map((word) => word.replace(":5300", `:${port}`)),
    folder,
  );
  expect(found).toMatchObject({ status: 0, stdout: expect.stringContaining("DNSSEC: secure") });
  expect(stdout).toContain(`  ${read(folder, trial.at(-1))}`);
  expect(stdout).toMatch(/^ {2}\S+ 3600 IN NS ns/m);
  expect((await zonecast(/`zonecast (keys confirm \S+)`/.exec(stdout)[1].split(" "), folder)).status).toBe(0);
});

test.each([
  [[], { interfaces: ["loopback"] }],
  [["--name", "Mine"], { interfaces: ["loopback"] }],
  [["--adn", "dns.example.com"], { interfaces: ["loopback"] }],
  [["--adn", "dns.home.arpa"], undefined],
])("a resolver with %j reaches the LAN only under a real name", async (flags, mdns) => {
  const { folder } = await init(["resolver", ...flags]);
  expect(parse(read(folder, "zonecast.yaml")).mdns).toEqual(mdns);
});

test.each(["1.10", "null", "a: b # c", `*x "y" 'z' \\ [é]`])("the answer %j stays text", async (name) => {
  const { folder } = await init(["resolver", "--name", name, "--transports", "DoQ"]);
  expect(parse(read(folder, "zonecast.yaml")).resolvers).toEqual([
    { name, adn: "dns.home.example", doq: { port: 853 } },
  ]);
});

test.each([
  [["printer"]],
  [["resolver", "--name", "a\nzones: []"]],
  [["resolver", "--transports", "udp"]],
  [["agent", "--zone", "../up.example"]],
  [["agent", "--zone", "a.example", "--name", "bot.b.example"]],
  [["agent", "--name", "bot.local"]],
  [["dots", "--address", "192.0.2"]],
  [["odar", "--operator", ""]],
])("%j is wrong usage, and writes nothing", async (args) => {
  const { folder, status } = await init(args);
  expect([status, readdirSync(folder)]).toEqual([2, []]);
});

test.each(["zonecast.yaml", "zonecast.yml", "agents.example.zone", "zonecast.schema.json"])(
  "it changes nothing in a folder that has %s",
  async (name) => {
    const { folder, status, stderr } = await init(["agent"], { [name]: "mine" });
    expect([status, filesIn(folder)]).toEqual([1, { [name]: "mine" }]);
    expect(stderr).toContain(`${name} exists`);
  },
);

test("it does not write through a dangling link, and leaves nothing after a failure", async () => {
  const linked = folderWith();
  symlinkSync("elsewhere", join(linked, "zonecast.yaml"));
  expect([(await zonecast(["init", "dots"], linked)).status, readdirSync(linked)]).toEqual([1, ["zonecast.yaml"]]);
  const { folder, status } = await init(["agent"], { ".gitignore/x": "" });
  expect([status, readdirSync(folder)]).toEqual([1, [".gitignore"]]);
});

test.each([
  ["node_modules", /^node_modules\n#.*\n\.zonecast\/\n$/],
  ["/.zonecast\r\n", /^\/\.zonecast\r\n$/],
])("a .gitignore with %j keeps it, and names the state folder once", async (earlier, expected) => {
  const { folder } = await init(["resolver"], { ".gitignore": earlier });
  expect(read(folder, ".gitignore")).toMatch(expected);
});
