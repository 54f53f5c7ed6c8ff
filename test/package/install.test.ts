// The package as its users get it, installed outside the checkout.

import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { ROOT, run, SHARED, writeFiles } from "../support/cli.js";

const TSC = join(ROOT, "node_modules/typescript/bin/tsc");
const INSTALL = ["install", "--prefer-offline", "--no-audit", "--no-fund"];

const scratch = mkdtempSync(join(tmpdir(), "zonecast-package-"));
const [repository, clone] = ["repository", "clone"].map((name) => join(scratch, name));
const node24 = join(scratch, "node24/node_modules/node/bin/node");
/** Without what `npm run` and Vitest add, through which the checkout's own packages could be found. */
const cleanEnvironment = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(npm_|VITEST|NODE_(ENV|PATH))/.test(name))),
  PATH: process.env.PATH.split(delimiter)
    .filter((folder) => !folder.includes("node_modules/.bin"))
    .join(delimiter),
};
let tarball: { filename: string; files: { path: string }[] };

/** Resolves with the output. `first` goes to the front of PATH. */
async function succeed(cwd, program, args, first = dirname(process.execPath)) {
  const env = { ...cleanEnvironment, PATH: first + delimiter + cleanEnvironment.PATH };
  const { status, stdout, stderr } = await run(program, args, { cwd, env, timeout: 590_000 });
  expect(status, `${program} ${args.join(" ")}\n${stdout}\n${stderr}`).toBe(0);
  return stdout;
}

async function install(name, ...args) {
  const folder = join(scratch, name);
  writeFiles(folder, { "package.json": "{}" });
  await succeed(folder, "npm", [...INSTALL, ...args]);
  return folder;
}

/** The work tree as it is now, so that changes are tested before they are committed. */
async function commitWorkTree() {
  const listed = await succeed(ROOT, "git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"]);
  for (const path of listed.split("\0").filter((each) => each && existsSync(join(ROOT, each)))) {
    cpSync(join(ROOT, path), join(repository, path));
  }
  const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com", "-c", "commit.gpgsign=false"];
  for (const args of [["init"], ["add", "."], [...identity, "commit", "-m", "Test"], ["clone", ".", clone]]) {
    await succeed(repository, "git", args);
  }
}

beforeAll(async () => {
  await Promise.all([commitWorkTree(), install("node24", "node@24")]);
  await succeed(clone, "npm", ["run", "build"]);
  [tarball] = JSON.parse(await succeed(clone, "npm", ["pack", "--json", "--pack-destination", scratch]));
});

afterAll(() => rmSync(scratch, { recursive: true, force: true }));

test("the tarball holds the code, its types, the schema, the licence and the README", () => {
  const paths = tarball.files.map(({ path }) => path);
  expect(paths).toEqual(
    expect.arrayContaining(["LICENSE", "README.md", "dist/schema.json", "dist/bundle/LICENSES.txt"]),
  );
  expect(
    paths.filter(
      (path) => !/^(dist\/(bundle\/.*|cli\/main\.js|schema\.json)|package\.json|LICENSE|README\.md)$/.test(path),
    ),
  ).toEqual([]);
});

describe.each([
  ["tarball", () => [join(scratch, tarball.filename)], true],
  ["git", () => [`git+file://${repository}`], true],
  ["omit-optional", () => [join(scratch, tarball.filename), "--omit=optional"], false],
])("installed as %s", (name, specifiers, hasOptional) => {
  let folder: string;
  beforeAll(async () => {
    folder = await install(name, ...specifiers());
    cpSync(join(import.meta.dirname, "consumer"), folder, { recursive: true });
  });

  test("it type-checks in a strict project, and signs, serves and runs the fixture from ESM and require", async () => {
    await succeed(folder, process.execPath, [TSC]);
    for (const file of ["out/use.mjs", "out/use.cjs"]) {
      for (const node of [process.execPath, node24]) expect(await succeed(folder, node, [file])).toBe("ok\n");
    }
  });

  test("Node 24 runs `await using` as it is written", async () => {
    expect(await succeed(folder, node24, ["use.mts"])).toBe("ok\n");
  });

  test("the library behaves as each release documented it", async () => {
    const guards = readdirSync(join(SHARED, "released")).filter((file) => /^api-.*\.mjs$/.test(file));
    expect(guards).not.toEqual([]);
    for (const guard of guards) {
      cpSync(join(SHARED, "released", guard), join(folder, guard));
      expect(await succeed(folder, process.execPath, [guard])).toMatch(/^\d+ passed, 0 failed$/m);
    }
  });

  test("the command runs", async () => {
    writeFiles(folder, { "t.example.zone": "$TTL 60\n@ SOA ns h 1 1 1 1 1\n@ NS ns.example." });
    await succeed(folder, join(folder, "node_modules/.bin/zonecast"), ["sign", "t.example.zone", "--out", "signed"]);
    expect(existsSync(join(folder, "signed/ds/t.example.ds"))).toBe(true);
  });

  test("DoQ needs the optional package and says so, and Vitest is not installed", async () => {
    const script = `require("zonecast/testing").startFixture({ doq: true })
      .then((dns) => dns.close().then(() => "served"), (error) => error.message).then(console.log)`;
    const expected = hasOptional ? "served" : "needs the optional package @infisical/quic";
    expect(await succeed(folder, process.execPath, ["-e", script])).toContain(expected);
    expect(existsSync(join(folder, `node_modules/@koromix/koffi-linux-${process.arch}`))).toBe(hasOptional);
    expect(existsSync(join(folder, "node_modules/vitest"))).toBe(false);
  });
});

describe("examples/test-fixture", () => {
  const folder = join(clone, "examples/test-fixture");
  beforeAll(() => succeed(folder, "npm", INSTALL));

  test.each([
    ["test:vitest", /Tests.*3 passed/],
    ["test:node", /pass 3/],
    ["test:python", /Ran 3 tests/],
  ])("npm run %s", async (script, summary) => {
    // Debian's Python has dnspython.
    const first = script === "test:python" ? "/usr/bin" : undefined;
    expect(await succeed(folder, "sh", ["-c", `npm run ${script} 2>&1`], first)).toMatch(summary);
  });
});

test("npm test passes on Node 24", async () => {
  const version = await succeed(clone, "npm", ["exec", "--call", "node --version"], dirname(node24));
  expect(version).toMatch(/^v24\./);
  await succeed(clone, "npm", ["test"], dirname(node24));
});
