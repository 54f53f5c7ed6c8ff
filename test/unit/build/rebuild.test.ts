// Whatever a build takes over from the one before, it must give what a fresh build gives.

import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { masterFile, ZoneTexts } from "../../../src/build/output/export.js";
import { InputError, Problems } from "../../../src/common/problems.js";
import { readYaml } from "../../../src/config/yaml.js";
import { KeyMemory } from "../../../src/keys/key-memory.js";
import { generateKey } from "../../../src/keys/signatures.js";
import { memoryStorage } from "../../../src/state/storage.js";
import { Type } from "../../../src/wire/codes.js";
import { formatRdata } from "../../../src/wire/rdata/codec.js";
import { formatRecord } from "../../../src/zone/write.js";
import { buildFiles, linesOf, problemsIn, ZONE_HEAD } from "../../support/projects.js";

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

function* fieldsOf(value, field = []) {
  yield field;
  yield [...field, "absent"];
  if (typeof value !== "object" || value === null || field.length > 5) return;
  if (Array.isArray(value)) yield [...field, value.length];
  for (const [key, inner] of Array.isArray(value) ? value.entries() : Object.entries(value)) {
    yield* fieldsOf(inner, [...field, key]);
  }
}

function reading(text, known = undefined) {
  const problems = new Problems();
  const document = readYaml("c.yaml", Buffer.from(text), problems, known);
  const places = document && [...fieldsOf(document.value)].map((field) => document.locate(field));
  return { value: document?.value, places, problems: problems.all };
}

describe("YAML", () => {
  test("items that have only moved are taken over, unless they have an anchor or an alias", () => {
    const known = new Map();
    const before = reading(CONFIG, known).value.agents;
    const after = reading(`\n\n${CONFIG.replace("port: 443", "port: 1\n        alpn: h3")}`, known);
    expect(after.value.agents.map((item, index) => item === before[index])).toEqual([
      false,
      true,
      false,
      true,
      false,
      true,
    ]);
  });

  const fragments = [
    ...["", " ", "  ", "\t", "\n", "\n\n", "\n  ", "\n  - ", "\n- ", "\r\n", "\u00a0", "\u2028", "\ufeff", " # c", "#"],
    ...[
      '"',
      "'",
      "[",
      "]",
      "{",
      "}",
      ",",
      ":",
      ": ",
      "- ",
      "? ",
      "~",
      "\\",
      "|\n",
      "|+\n",
      " >2\n",
      "|+\n      x\n   \n",
    ],
    ...[
      "&a ",
      "*a ",
      "*third",
      " *addresses",
      "!!str ",
      "!!map ",
      "!x ",
      "<<: ",
      "\n---\n",
      "\n...\n",
      "%YAML 1.1\n---\n",
    ],
    ...["\nagents:\n", "\nodar:\n  - x: y\n", "\n]\n", '\nx: "', "\n  - [a,", "\n  - x:"],
  ];
  const edit = fc.record({
    line: fc.nat(),
    column: fc.oneof(fc.constantFrom(0, 2, 4, 99), fc.nat(40)),
    kind: fc.constantFrom("insert", "insert", "insert", "drop line", "copy line", "cut off"),
    fragment: fc.constantFrom(...fragments),
  });

  function edited(text, { line, column, kind, fragment }) {
    const lines = text.split("\n");
    const at = line % lines.length;
    if (kind === "insert") lines[at] = lines[at].slice(0, column) + fragment + lines[at].slice(column);
    else if (kind === "drop line") lines.splice(at, 1);
    else if (kind === "copy line") lines.splice(column, 0, lines[at]);
    else lines.splice(at, lines.length, lines[at].slice(0, column));
    return lines.join("\n");
  }

  test("after any edits, the values, places and problems are those of parsing the whole file", () => {
    const known = new Map();
    const agrees = (edits) => {
      const text = edits.reduce(edited, CONFIG);
      expect(reading(text, known)).toEqual(reading(text));
    };
    fc.assert(fc.property(fc.array(edit, { maxLength: 3 }), agrees), { seed: 6, numRuns: 400 });
  });

  test.each([
    'agents:\n  - name: "a\n  - name: b\n  - name: c"\n',
    "agents:\n- [a,\n- name: b\n]\n",
    'x: "\nagents:\n  - name: a\ny: z"\nagents: [b]\n',
    "agents:\n  - name: |+\n      a\n\n  - name: |+\n      b\n\n",
    "&all\nagents:\n  - name: a\nx: *all\n",
    "agents:\n  - name: a\nagents:\n  - name: b\n",
  ])("what only looks like a list of items: %j", (text) => {
    expect(reading(text, new Map())).toEqual(reading(text));
  });
});

const FILES = { "c.yaml": CONFIG, zone: `${ZONE_HEAD}_agent.d SVCB 1 d port=1\n`, "card.json": "{}" };
const NOW = Date.UTC(2030, 0, 1);

/** Builds one edit after another. Every key is Ed25519, whose signatures depend only on the text. */
function builderWith(keys, options) {
  const storage = memoryStorage();
  const makeKey = (algorithm, label) => keys.set(label, keys.get(label) ?? generateKey(algorithm)).get(label);
  return (files, now = NOW) =>
    buildFiles(files, { storage, makeKey, now, ...options }).then(
      (snapshot) => ({ ...snapshot, zones: linesOf(snapshot), signatures: storage.read("signatures.json") }),
      (thrown) => (thrown instanceof InputError ? thrown.problems : Promise.reject(thrown)),
    );
}

test("through a run of edits, each Snapshot and problem is that of a build that takes nothing over", async () => {
  const keys = new Map();
  const [reusing, fresh] = [
    builderWith(keys, { configCache: new Map(), keyMemory: new KeyMemory() }),
    builderWith(keys, {}),
  ];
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
    const expected = await fresh(next);
    expect([to, Array.isArray(expected) ? "fails" : "builds"]).toEqual([to, outcome]);
    expect(await reusing(next)).toEqual(expected);
    if (outcome === "builds") files = next;
  }
});

test.each(["false", "true"])("only what has changed is signed again, with nsec3: %s", async (nsec3) => {
  const build = builderWith(new Map(), { configCache: new Map() });
  const config = CONFIG.replace("algorithm: Ed25519", `nsec3: ${nsec3}`);
  const before = await build({ ...FILES, "c.yaml": config });
  const after = await build({ ...FILES, "c.yaml": config.replace("port: 443", "port: 444") }, NOW + 60_000);
  const changed = after.zones.filter((line) => !before.zones.includes(line) && line.includes(" RRSIG "));
  expect(changed.map((line) => line.split(" ")).map(([owner, , , type]) => `${owner} ${type}`)).toEqual([
    "t.example. SOA",
    "_agent.a.t.example. TXT",
    "_agent.a.t.example. SVCB",
  ]);
});

test("a key that is damaged under a running server is noticed before it is next used, and at the next start", async () => {
  const [storage, keyMemory] = [memoryStorage(), new KeyMemory()];
  const edited = (from, to) => ({ ...FILES, "c.yaml": CONFIG.replace(from, to) });
  await buildFiles(FILES, { storage, keyMemory });
  const { id } = JSON.parse(storage.read("keys/index.json")).keys.find(({ owner }) => owner === "a.t.example");
  await storage.write(new Map([[`keys/agent/a.t.example@${id}.pem`, Buffer.from("damaged")]]));
  const damaged = [expect.stringMatching(/a\.t\.example@.* is damaged/)];
  expect(await problemsIn(FILES, { storage, keyMemory: new KeyMemory() })).toEqual(damaged);
  expect(await problemsIn(edited("version: v2", "version: v3"), { storage, keyMemory })).toEqual([]);
  expect(await problemsIn(edited("port: 443", "port: 444"), { storage, keyMemory })).toEqual(damaged);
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
