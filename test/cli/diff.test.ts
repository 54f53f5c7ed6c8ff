import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { filesIn, folderWith, serve, writeFiles, zonecast } from "../support/cli.js";
import { ZONE_HEAD } from "../support/projects.js";
import { tsigYaml } from "../support/replication.js";

const ZONE = `${ZONE_HEAD}www A 192.0.2.1\nold TXT gone\n`;
const config = ({ version = "v1", zone = "", agent = "" } = {}) => `${tsigYaml("xfr")}
zones:
  - { name: t.example, file: t.zone, dnssec: { nsec3: true }, ${zone} }
  - { name: sub.t.example, ns: ns.example, dnssec: true, ${zone} }
  - { name: 2.0.192.in-addr.arpa, ns: ns.example, dnssec: true, ${zone} }
agents:
  - { name: a.t.example, addresses: 192.0.2.9, key: { algorithm: ES256 }, versions: [{ version: ${version} }], ${agent} }
odar:
  - { id: r, name: r.t.example, operator: O, endpoints: 192.0.2.53, key: { algorithm: ES256 } }
`;
const project = (options = {}) => folderWith({ "zonecast.yaml": config(options), "t.zone": ZONE });
const EDITED = {
  "zonecast.yaml": config({ version: "v2", agent: "txt-ttl: 30, svcb-ttl: 30" }),
  "t.zone": `${ZONE_HEAD.replace(" 1 2h", " 7 2h")}www A 192.0.2.2\nnew TXT here\n`,
};
const SAME = { differs: false, added: [], changed: [], removed: [], agents: [] };

async function diff(folder, ...flags) {
  const { status, stdout, stderr } = await zonecast(["diff", "--json", "--exit-code", ...flags], folder);
  expect(stderr).toBe("");
  const { differs, zones } = JSON.parse(stdout);
  expect(status).toBe(differs ? 1 : 0);
  return zones;
}

async function signed(folder) {
  expect((await zonecast(["sign"], folder)).status).toBe(0);
  return folder;
}

describe("against the state folder", () => {
  test("shows what was edited and nothing else, and writes nothing", async () => {
    const folder = await signed(project());
    expect(await diff(folder)).toMatchObject([SAME, SAME, SAME]);
    writeFiles(folder, EDITED);
    const before = filesIn(folder);
    const { status, stdout } = await zonecast(["diff", "--zone", "t.example"], folder);
    expect(status).toBe(0);
    expect(stdout.replace(/(pk|digest)=[\w+/=]+/g, "$1=X")).toBe(
      `zone t.example: 1 added, 3 changed, 1 removed since it was last served or signed
+ new.t.example. 300 IN TXT "here"
~ _agent.a.t.example. TXT
  - _agent.a.t.example. 300 IN TXT "v=1;kid=key-1;alg=ES256;pk=X;sig=...;svcb-digest=X"
  + _agent.a.t.example. 30 IN TXT "v=1;kid=key-1;alg=ES256;pk=X;sig=...;svcb-digest=X"
~ _agent.a.t.example. SVCB
  - _agent.a.t.example. 60 IN SVCB 1 a.t.example. agent-version="v1"
  + _agent.a.t.example. 30 IN SVCB 1 a.t.example. agent-version="v2"
~ www.t.example. A
  - www.t.example. 300 IN A 192.0.2.1
  + www.t.example. 300 IN A 192.0.2.2
- old.t.example. 300 IN TXT "gone"
agent a.t.example: caches may hold its old TXT beside the new SVCB for 300 s, and its old SVCB beside the new TXT for 60 s
`,
    );
    expect(filesIn(folder)).toEqual(before);
  });

  test("before any key exists, two runs agree and show no throwaway key", async () => {
    const folder = project();
    const zones = await diff(folder);
    expect(zones).toMatchObject(Array(3).fill({ basis: "unpublished", differs: true }));
    expect(zones[0].added).toContain("www.t.example. 300 IN A 192.0.2.1");
    expect(await diff(folder)).toEqual(zones);
    expect(readdirSync(folder)).toEqual(["t.zone", "zonecast.yaml"]);
  });

  test("a new TTL opens no window, and a rotated key is a change", async () => {
    const folder = await signed(project());
    writeFiles(folder, { "zonecast.yaml": config({ agent: "svcb-ttl: 10" }) });
    await zonecast(["keys", "rotate", "r.t.example"], folder);
    expect(await diff(folder)).toMatchObject([
      { changed: [{ after: [expect.stringContaining(" 10 IN SVCB")] }], agents: [] },
      SAME,
      { changed: [{ after: [expect.stringContaining("attestation")] }] },
    ]);
  });

  test("turning DNSSEC on is a difference", async () => {
    const zones = (dnssec) => ({ "zonecast.yaml": `zones: [{ name: t.example, ns: ns.example, dnssec: ${dnssec} }]` });
    const folder = await signed(folderWith(zones(false)));
    writeFiles(folder, zones(true));
    expect(await diff(folder)).toMatchObject([
      { differs: true, added: [], notes: [expect.stringMatching(/DNSSEC key/)] },
    ]);
  });

  test("a bare zone has nothing to compare with until it is signed", async () => {
    const folder = folderWith({ "t.zone": `${ZONE}a A 192.0.2.9\n_agent.a SVCB 1 a port=443\n` });
    expect(await diff(folder)).toMatchObject([{ ...SAME, basis: "as-written" }]);
    expect((await zonecast(["diff"], folder)).stdout).toMatch(/not compared\n.*published as written/);
    expect(await diff(await signed(folder))).toMatchObject([{ ...SAME, basis: "edition" }]);
  });

  test("a damaged copy is an error, not a list of new records", async () => {
    const folder = await signed(project());
    writeFileSync(join(folder, ".zonecast/zones/t.example.records"), "");
    expect(await zonecast(["diff"], folder)).toMatchObject({
      status: 1,
      stdout: "",
      stderr: expect.stringMatching(/damaged/),
    });
  });
});

describe.each([
  ["transfer", ["--key", "xfr"], ['old.t.example. 300 IN TXT "gone"']],
  ["queries", [], []],
])("against a server, by %s", (basis, flags, removed) => {
  test("a checkout without keys matches, and an edit shows", async () => {
    const served = project({ zone: "transfer: [{ key: xfr }]" });
    const server = ["--server", `127.0.0.1:${(await serve([], served)).port}`, ...flags];
    expect(await diff(served, ...server)).toMatchObject(Array(3).fill({ ...SAME, basis }));
    const checkout = project();
    expect(await diff(checkout, ...server)).toMatchObject(Array(3).fill({ ...SAME, basis }));
    writeFiles(checkout, EDITED);
    const [zone] = await diff(checkout, ...server);
    expect(zone).toMatchObject({ added: ['new.t.example. 300 IN TXT "here"'], removed, changed: { length: 3 } });
    expect(zone.agents).toEqual([{ name: "a.t.example", oldTxtSeconds: 300, oldSvcbSeconds: 60 }]);
    expect(zone.notes.join().includes("could not be seen")).toBe(basis === "queries");
  });
});

test("a zone that the server lacks differs, and so does a signature that does not verify", async () => {
  const folder = await signed(project());
  const text = filesIn(folder)["out/zones/t.example.zone"].replace(/;sig=..../, ";sig=AAAA");
  const { port } = await serve([], folderWith({ "t.zone": text }));
  expect(await diff(folder, "--server", `127.0.0.1:${port}`)).toMatchObject([
    { changed: [{ before: [expect.stringContaining(";sig=AAAA")] }] },
    { basis: "unpublished", differs: true },
    { basis: "unpublished", differs: true },
  ]);
});

test("a server on port 0 is an error, not a crash", async () => {
  const { status, stderr } = await zonecast(["diff", "--server", "127.0.0.1:0"], project());
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: cannot talk to 127\.0\.0\.1:0/)]);
});
