import { generateKeyPairSync } from "node:crypto";
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { askUdp, queryFor, readable } from "../support/answers.js";
import { filesIn, folderWith, serve, writeFiles, zonecast } from "../support/cli.js";

const AGENT = "bot.example.test";
const config = (key = "{}", name = AGENT) => `zones: [{ name: example.test, ns: [ns.example.invalid], dnssec: true }]
agents: [{ name: ${name}, addresses: [127.0.0.1], key: ${key}, versions: [{ version: v1, alpn: [h2] }] }]`;

async function succeed(args, folder) {
  const result = await zonecast(args, folder);
  expect(result, result.stderr).toMatchObject({ status: 0 });
  return result.stdout;
}

async function fail(args, folder) {
  const { status, stderr } = await zonecast(args, folder);
  expect(status).toBe(1);
  return stderr;
}

async function signed(yaml = config(), files = {}) {
  const folder = folderWith({ "zonecast.yaml": yaml, ...files });
  await succeed(["sign"], folder);
  return folder;
}

const list = async (folder) => JSON.parse(await succeed(["keys", "list", "--json"], folder));
const kidIn = (folder) => /kid=([^;]*)/.exec(readFileSync(join(folder, "out/zones/example.test.zone"), "utf8"))[1];
const keyFiles = (folder, purpose) => Object.keys(filesIn(folder)).filter((path) => path.includes(`keys/${purpose}/`));

describe("keys list", () => {
  test("shows states, the DS and the next step, writes nothing, and shows no secret", async () => {
    const folder = await signed();
    const before = filesIn(folder);
    const { zones, agents } = await list(folder);
    expect(zones).toMatchObject([{ name: "example.test", keys: [{ role: "csk", algorithm: 13, state: "active" }] }]);
    expect(zones[0].ds).toEqual([before["out/ds/example.test.ds"].trim()]);
    expect(agents).toMatchObject([{ name: AGENT, keys: [{ id: "key-1", state: "active" }] }]);
    const text = await succeed(["keys", "list"], folder);
    expect(text).toContain("to do: give the DS to the parent");
    for (const path of [...keyFiles(folder, "zone"), ...keyFiles(folder, "agent")]) {
      expect(text + JSON.stringify([zones, agents])).not.toContain(before[path].split("\n")[1]);
    }
    expect(filesIn(folder)).toEqual(before);
    expect(await succeed(["keys", "confirm", "example.test"], folder)).not.toContain("to do");
  });

  test("and a refused command leave no state folder behind", async () => {
    const folder = folderWith({ "zonecast.yaml": config() });
    expect(await list(folder)).toEqual({ zones: [], agents: [], odar: [] });
    expect(await fail(["keys", "rotate", AGENT], folder)).toContain(`has no key of ${AGENT}`);
    expect(await fail(["keys", "list", "typo.yaml"], folder)).toContain("typo.yaml does not exist");
    expect(Object.keys(filesIn(folder))).toEqual(["zonecast.yaml"]);
  });
});

describe("keys rotate", () => {
  test.each([
    ["{}", ["key-1", "key-2", "key-3"]],
    ["{ id: key-2025-01, algorithm: ES256 }", ["key-2025-01", "key-2025-01-r2", "key-2025-01-r3"]],
  ])("gives an agent with the key %s a new kid, and keeps the old keys", async (key, kids) => {
    const folder = await signed(config(key));
    for (const kid of kids.slice(1)) {
      await succeed(["keys", "rotate", AGENT], folder);
      await succeed(["sign"], folder);
      expect(kidIn(folder)).toBe(kid);
    }
    expect(keyFiles(folder, "agent")).toHaveLength(3);
    expect((await list(folder)).agents[0].keys.map(({ state }) => state)).toEqual(["retired", "retired", "active"]);
  });

  test("needs a flag for a name that is both a zone and an agent", async () => {
    const folder = await signed(config("{}", "example.test"));
    expect(await fail(["keys", "rotate", "example.test"], folder)).toContain("add --zone or --agent");
    expect(await succeed(["keys", "rotate", "example.test", "--agent"], folder)).toContain("key-2");
    expect(await succeed(["keys", "rotate", "example.test", "--zone"], folder)).toContain("incoming");
  });

  test("refuses a key from the user's file, which gets a new kid when the file is renewed", async () => {
    const pem = () => generateKeyPairSync("ed25519").privateKey.export({ type: "pkcs8", format: "pem" });
    const folder = await signed(config("{ file: tls.pem }"), { "tls.pem": pem() });
    const first = kidIn(folder);
    expect(await fail(["keys", "rotate", AGENT], folder)).toContain("signs with the key in tls.pem");
    writeFiles(folder, { "tls.pem": pem() });
    await succeed(["sign"], folder);
    expect(kidIn(folder)).not.toBe(first);
    expect((await list(folder)).agents[0].keys).toMatchObject([{ id: kidIn(folder), file: "tls.pem" }]);
  });

  test("reaches a running server", async () => {
    const folder = folderWith({ "zonecast.yaml": config() });
    const { port } = await serve(["zonecast.yaml", "--workers", "0"], folder);
    const ask = async (question) => JSON.stringify(readable(await askUdp(port, queryFor(question))));
    await succeed(["keys", "rotate", AGENT], folder);
    await vi.waitFor(async () => expect(await ask(`_agent.${AGENT}. TXT`)).toContain("kid=key-2"), 20_000);
    await succeed(["keys", "rotate", "example.test"], folder);
    await vi.waitFor(
      async () => expect((await ask("example.test. DNSKEY")).match(/257 3 13/g)).toHaveLength(2),
      20_000,
    );
  });
});

describe("a loss in the state folder stops the build and changes nothing", () => {
  const remove = (folder, ...paths) => {
    for (const path of paths) rmSync(join(folder, ".zonecast", path), { recursive: true });
  };
  const damage = (folder, path, edit) =>
    writeFileSync(join(folder, path), edit(readFileSync(join(folder, path), "utf8")));
  const index = ".zonecast/keys/index.json";

  test.each([
    ["a zone's key", (folder) => remove(folder, "keys/zone"), /example.test@13-\d+.pem is missing/],
    ["an agent's key", (folder) => remove(folder, "keys/agent"), /@key-1.pem is missing/],
    [
      "half a key",
      (folder) => damage(folder, keyFiles(folder, "zone")[0], (pem) => pem.slice(0, 99)),
      /pem is damaged/,
    ],
    ["the index", (folder) => remove(folder, "keys/index.json", "zones", "signatures.json"), /index.json is missing/],
    ["all but a signed edition", (folder) => remove(folder, "keys", "signatures.json"), /index.json is missing/],
    ["all but an agent's signatures", (folder) => remove(folder, "keys", "zones"), /index.json is missing/],
    ["the index's content", (folder) => damage(folder, index, () => "{}"), /index.json is damaged/],
    ["a DNSKEY's flags", (folder) => damage(folder, index, (text) => text.replace("AQED", "AQAD")), /json is damaged/],
  ])("%s", async (_, lose, message) => {
    const folder = await signed();
    lose(folder);
    const before = filesIn(folder);
    expect(await fail(["sign"], folder)).toMatch(message);
    expect(filesIn(folder)).toEqual(before);
  });

  test("an index from an older backup", async () => {
    const folder = await signed();
    cpSync(join(folder, index), join(folder, "backup"));
    await succeed(["keys", "rotate", "example.test"], folder);
    await succeed(["sign"], folder);
    cpSync(join(folder, "backup"), join(folder, index));
    expect(await fail(["sign"], folder)).toMatch(/does not list the key 13-\d+ of example.test/);
  });

  test("until the commands that the messages name have given the keys up", async () => {
    const folder = await signed();
    remove(folder, "keys/zone", "keys/agent");
    const commands = [...(await fail(["sign"], folder)).matchAll(/`zonecast (keys [^`]*)`/g)];
    for (const [, command] of commands) await succeed(command.split(" "), folder);
    await succeed(["sign"], folder);
    expect((await list(folder)).zones[0].keys).toMatchObject([{ state: "retired" }, { state: "active" }]);
  });
});

test("two configurations that share a state folder each sign to the same bytes", async () => {
  const other = config("{ algorithm: ES256 }").replaceAll("example.test", "other.test");
  const folder = await signed(config("{ algorithm: ES256 }"), { "other.yaml": other });
  const first = filesIn(join(folder, "out"));
  await succeed(["sign", "other.yaml", "--out", "other"], folder);
  await succeed(["sign"], folder);
  expect(filesIn(join(folder, "out"))).toEqual(first);
});

test("keys import does not quote a private key that is given in the place of a public one", async () => {
  const pem = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "pkcs8", format: "pem" });
  const stderr = await fail(["keys", "import", "example.test", "tls.key"], folderWith({ "tls.key": pem }));
  expect(stderr).toContain("tls.key does not hold one DNSKEY record");
  expect(stderr).not.toContain(pem.split("\n")[1]);
});
