// Whatever a build takes over from the one before, it must give what a fresh build gives.

import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { build } from "../../../src/build/build.js";
import { Builder } from "../../../src/build/live/builder.js";
import { masterFile, ZoneTexts } from "../../../src/build/output/export.js";
import { RecordedInputs } from "../../../src/build/sources/inputs.js";
import { InputError, Problems } from "../../../src/common/problems.js";
import { readYaml } from "../../../src/config/yaml.js";
import { memoryStorage } from "../../../src/state/storage.js";
import { Type } from "../../../src/wire/codes.js";
import { formatRdata } from "../../../src/wire/rdata/codec.js";
import { formatRecord } from "../../../src/zone/write.js";
import { folderWith, writeFiles } from "../../support/cli.js";
import { fakeClock } from "../../support/fake-clock.js";
import { buildFiles, linesOf, ZONE_HEAD } from "../../support/projects.js";

const CONFIG = `# Agents
zones:
- file: zone
  dnssec: { algorithm: Ed25519 }

agents:   # in order
  # The first
  - name: a.t.example
    addresses: [192.0.2.1, "2001:db8::1"]
    versions:
      - version: v1
        port: 443

  - { name: b.t.example, addresses: 192.0.2.2,
      versions: [{ version: v2, alpn: [h2] }] }
  - &third
    name: c.t.example
    addresses: &addresses
      - 192.0.2.3
  - name: d.t.example
    addresses: 192.0.2.4
    descriptor: { url: "https://d.t.example/card", file: card.json }
  - <<: *third
    name: e.t.example
  -
    name: f.t.example
    addresses: 192.0.2.6
services:
  - name: >-
      Web
      site
    type: _http._tcp
    port: 80
`;

const FILES = { "c.yaml": CONFIG, zone: `${ZONE_HEAD}_agent.d SVCB 1 d port=1\n`, "card.json": "{}" };
const NOW = Date.UTC(2030, 0, 1);

/** A server's builder over a folder. `edit` gives the next Snapshot, or the problems. */
function serverOf(files) {
  const folder = folderWith(files);
  const [sources, storage, clock] = [{ paths: [join(folder, "c.yaml")] }, memoryStorage(), fakeClock(NOW)];
  const builder = new Builder({ sources, overrides: {}, storage, clock });
  const outcomeOf = (building) =>
    building.then(
      (snapshot) => ({
        zones: linesOf(snapshot),
        web: snapshot.web,
        summaries: snapshot.summaries,
        warnings: snapshot.warnings,
      }),
      (thrown) => (thrown instanceof InputError ? thrown.problems : Promise.reject(thrown)),
    );
  return {
    storage,
    clock,
    edit(changed) {
      writeFiles(folder, changed);
      return outcomeOf(builder.load({ changed: Object.keys(changed).map((name) => join(folder, name)) }));
    },
    fullBuild: () =>
      outcomeOf(
        build(sources, { files: new RecordedInputs(), storage, now: NOW, bareZones: "publish" }).then(
          ({ snapshot }) => snapshot,
        ),
      ),
  };
}

test("through a run of edits, each Snapshot and problem is that of a full build", async () => {
  const server = serverOf(FILES);
  const edits = [
    ["c.yaml", "# Agents", "# Agents", "builds"],
    ["c.yaml", "port: 443", "port: 8443", "builds"],
    ["c.yaml", "  # The first", "  - { name: new.t.example, addresses: 192.0.2.9 }\n", "builds"],
    ["c.yaml", "- 192.0.2.3", "- 192.0.2.33", "builds"],
    ["zone", "port=1", "port=2", "builds"],
    ["zone", "SVCB 1 d", "SVCB 1 .", "builds"],
    ["card.json", "{}", '{"a":1}', "builds"],
    ["zone", "_agent.d", '_agent.d TXT "v=1;kid=other"\n_agent.d', "builds"],
    ["c.yaml", "alpn: [h2]", "alpm: [h2]", "fails"],
    ["c.yaml", "192.0.2.6", "192.0.2.666", "fails"],
    ["c.yaml", "name: f.t.example", "name: a.t.example", "fails"],
    ["c.yaml", "name: f.t.example", "name: f.elsewhere", "fails"],
    ["c.yaml", "services:", "  - a\nservices:", "fails"],
    ["c.yaml", "{ name: b", "{ { name: b", "fails"],
    ["card.json", "}", "", "fails"],
    ["zone", "_agent.d", "_agent.a SVCB 1 a\n_agent.d", "fails"],
    ["c.yaml", "  - { name: new.t.example, addresses: 192.0.2.9 }\n", "", "builds"],
  ];
  let files = FILES;
  for (const [index, [file, from, to, outcome]] of edits.entries()) {
    const next = { ...files, [file]: files[file].replace(from, to) };
    next["c.yaml"] = "\n".repeat(index % 3) + next["c.yaml"].trimStart();
    const actual = await server.edit(next);
    expect([to, Array.isArray(actual) ? "fails" : "builds"]).toEqual([to, outcome]);
    // A server does not check again what the edit leaves alone, so a failure lacks those warnings.
    const errorsOr = (result) =>
      Array.isArray(result) ? result.filter(({ severity }) => severity === "error") : result;
    expect(errorsOr(actual)).toEqual(errorsOr(await server.fullBuild()));
    if (outcome === "builds") files = next;
  }
});

test.each(["false", "true"])("only what has changed is signed again, with nsec3: %s", async (nsec3) => {
  const config = CONFIG.replace("algorithm: Ed25519", `nsec3: ${nsec3}`);
  const server = serverOf(FILES);
  const before = await server.edit({ "c.yaml": config });
  server.clock.advance(60_000);
  const after = await server.edit({ "c.yaml": config.replace("port: 443", "port: 444") });
  const changed = after.zones.filter((line) => !before.zones.includes(line) && line.includes(" RRSIG "));
  expect(changed.map((line) => line.split(" ")).map(([owner, , , type]) => `${owner} ${type}`)).toEqual([
    "t.example. SOA",
    "_agent.a.t.example. TXT",
    "_agent.a.t.example. SVCB",
  ]);
});

test("a key that is damaged under a running server is noticed before it is next used, and within the hour", async () => {
  const edited = (from, to) => ({ "c.yaml": CONFIG.replace(from, to) });
  const damaged = expect.arrayContaining([
    expect.objectContaining({ cause: expect.stringMatching(/a\.t\.example@.* is damaged/) }),
  ]);
  for (const [delay, edit] of [
    [0, edited("port: 443", "port: 444")],
    [3_600_000, {}],
  ]) {
    const server = serverOf(FILES);
    await server.edit({});
    const { id } = JSON.parse(server.storage.read("keys/index.json")).keys.find(({ owner }) => owner === "a.t.example");
    await server.storage.write(new Map([[`keys/agent/a.t.example@${id}.pem`, Buffer.from("damaged")]]));
    server.clock.advance(delay);
    expect(await server.edit(edit)).toEqual(damaged);
  }
});

test("a value's line is found through anchors, aliases and flow style", () => {
  const { locate } = readYaml("c.yaml", Buffer.from(CONFIG), new Problems());
  const lineOf = (text) => CONFIG.split("\n").findIndex((line) => line.includes(text)) + 1;
  expect(locate(["agents", 0, "versions", 0, "port"]).line).toBe(lineOf("port: 443"));
  expect(locate(["agents", 1, "versions", 0, "absent"]).line).toBe(lineOf("version: v2"));
  expect(locate(["agents", 2, "addresses", 0]).line).toBe(lineOf("- 192.0.2.3"));
  expect(locate(["agents", 9]).line).toBe(lineOf("agents:"));
  const aliased = readYaml("c.yaml", Buffer.from("a: &x\n  b:\n    - 1\n    - 2\nc: *x\n"), new Problems());
  expect(aliased.locate(["c", "b", 1])).toEqual({ file: "c.yaml", line: 4, column: 7 });
});

test.each(["false", "true"])("text made while signing is that of the finished zone, with nsec3: %s", async (nsec3) => {
  const hosts = Array.from({ length: 200 }, (_, index) => `H${index}.empty A 192.0.2.1\n`).join("");
  const files = {
    "c.yaml": `zones: [{ file: zone, dnssec: { nsec3: ${nsec3} } }]`,
    zone: `${ZONE_HEAD}${hosts}child NS ns.child\nns.child A 192.0.2.2\n* TYPE65280 \\# 0\n`,
  };
  const texts = new ZoneTexts();
  const { zones, settings } = await buildFiles(files, { texts });
  const [{ zone }] = zones;
  const early = [...texts.of({ origin: zone.origin }, settings.codePoints)].join("");
  expect(early).toBe([...masterFile(zone.origin, zone.records(), settings)].join(""));
});

test("an RRSIG is written the same whichever was written before it", () => {
  const sound = Buffer.from("00010d020000012c7000000060000000303901740000010203", "hex");
  const changed = fc.tuple(fc.nat(sound.length - 1), fc.constantFrom(0, 1, 32, 255), fc.nat(2 * sound.length));
  const agrees = ([at, byte, length]) => {
    for (const rdata of [sound, sound.with(at, byte).subarray(0, length), sound]) {
      const line = formatRecord({ name: "\0", type: Type.RRSIG, ttl: 1, rdata });
      expect(line).toBe(`. 1 IN RRSIG ${formatRdata(Type.RRSIG, rdata)}`);
    }
  };
  fc.assert(fc.property(changed, agrees), { seed: 6, numRuns: 1000 });
});
