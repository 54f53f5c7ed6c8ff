// The rows about checking, signing and rebuilding. These programs get every core.
import { ok } from "node:assert";
import { execFile } from "node:child_process";
import { Resolver } from "node:dns/promises";
import { mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { parse as parseYaml } from "yaml";
import { startPeer } from "../test/support/peers.js";
import { ZONECAST } from "./lab.mjs";
import { ORIGIN, RECORDS_PER_AGENT } from "./workload.mjs";

const AGENTS = 10_000;
const SIGNED_RECORDS = 100_000;
/** A, AAAA, SVCB, TXT and two NSEC. */
const SETS_PER_AGENT = 6;
const PAUSE_BETWEEN_EDITS = 1500;
const PATIENCE = 60_000;

/** Runs a program to its end under GNU time. */
async function timed(command, cwd) {
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const { stderr } = await promisify(execFile)("time", ["-f", "%e %M", ...command], { cwd, env });
  const [seconds, kilobytes] = stderr.trim().split("\n").at(-1).split(" ").map(Number);
  return { seconds, megabytes: kilobytes / 1024 };
}

function requireSigned(file) {
  const signatures = readFileSync(file, "latin1").match(/\sRRSIG\s+\w+ 13 /g).length;
  ok(signatures > (SETS_PER_AGENT * SIGNED_RECORDS) / RECORDS_PER_AGENT, `${file} has ${signatures} signatures`);
}

/** Each makes one ECDSA P-256 key, signs with NSEC and writes the zone. */
const SIGNERS = [
  {
    name: "zonecast",
    config: (zone) => `zones: [{ file: ${zone}, dnssec: true }]`,
    command: [...ZONECAST, "sign", "signer.yaml", "--out", "."],
    output: () => `zones/${ORIGIN}.zone`,
  },
  {
    name: "kzonesign",
    config: (zone, folder, threads) => `database:
  storage: ${folder}
policy:
  - id: bench
    single-type-signing: on
    signing-threads: ${threads}
zone:
  - domain: ${ORIGIN}
    file: ${zone}
    dnssec-signing: on
    dnssec-policy: bench
`,
    command: ["kzonesign", "-c", "signer.yaml", "-o", ".", ORIGIN],
    output: (zone) => basename(zone),
  },
];

const forEachAgent = (text) => Array.from({ length: AGENTS }, (_, index) => text(`a${index}`, index)).join("");
const CHANGED = AGENTS / 2;
const portOf = (index, port) => (index === CHANGED ? port : 443);

const declaration = (host, port) =>
  JSON.stringify({
    agents: [{ name: `${host}.${ORIGIN}`, addresses: ["198.51.100.1"], versions: [{ version: "v3", port }] }],
  });

/**
 * Each has files that stay, and gives the text of the one that is `edited` for a port of the changed agent.
 */
const LAYOUTS = {
  "in an `include` folder": {
    files: {
      "zonecast.yaml": `zones: [{ name: ${ORIGIN}, ns: ns.example, dnssec: true }]\ninclude: agents`,
      ...Object.fromEntries(
        Array.from({ length: AGENTS }, (_, index) => [`agents/a${index}.yaml`, declaration(`a${index}`, 443)]),
      ),
    },
    edited: `agents/a${CHANGED}.yaml`,
    text: (port) => declaration(`a${CHANGED}`, port),
  },
  "in YAML": {
    files: {},
    edited: "zonecast.yaml",
    text: (port) => `zones: [{ name: ${ORIGIN}, ns: ns.example, dnssec: true }]
agents:
${forEachAgent(
  (host, index) => `  - name: ${host}.${ORIGIN}
    addresses: [198.51.100.1, "2001:db8::1"]
    versions:
      - version: v3
        port: ${portOf(index, port)}
        alpn: [h2]
        protocols: [a2a, anp]
      - version: v2
        port: 8443
        alpn: [h2]
        protocols: [a2a]
`,
)}`,
  },
  "in a zone file": {
    files: {
      "zonecast.yaml": `zones: [{ name: ${ORIGIN}, ns: ns.example, file: agents.zone, dnssec: true }]
agents:
${forEachAgent((host) => `  - name: ${host}.${ORIGIN}\n`)}`,
    },
    edited: "agents.zone",
    text: (port) => `$TTL 300
${forEachAgent(
  (host, index) => `${host} A 198.51.100.1
${host} AAAA 2001:db8::1
_agent.${host} SVCB 1 ${host} alpn=h2 port=${portOf(index, port)} key65480="v3" key65481="a2a,anp"
_agent.${host} SVCB 2 ${host} alpn=h2 port=8443 key65480="v2" key65481="a2a"
`,
)}`,
  },
};

/** From saving the file until the agent's TXT record, which holds the digest of its SVCB records, has changed. */
async function secondsUntilLive(lab, { files, edited, text }) {
  const describe = (folder, port) => {
    mkdirSync(join(folder, "agents"));
    for (const [name, content] of Object.entries({ ...files, [edited]: text(443) })) {
      writeFileSync(join(folder, name), content);
    }
    return { command: [...ZONECAST, "serve", "zonecast.yaml", "--listen", `127.0.0.1:${port}`] };
  };
  const server = await startPeer(describe, { origins: [ORIGIN] });
  const resolver = new Resolver();
  resolver.setServers([`127.0.0.1:${server.port}`]);
  const identity = async () => String(await resolver.resolveTxt(`_agent.a${CHANGED}.${ORIGIN}`));
  let port = 1000;
  const edit = async () => {
    await sleep(PAUSE_BETWEEN_EDITS);
    const before = await identity();
    writeFileSync(join(server.folder, edited), text(++port));
    const saved = performance.now();
    while ((await identity()) === before) {
      ok(performance.now() - saved < PATIENCE, `the edit did not go live:\n${server.log}`);
      await sleep(10);
    }
    return (performance.now() - saved) / 1000;
  };
  return lab.medians([{ name: "zonecast" }], edit).finally(() => server.stop());
}

function secondsToParse(text) {
  const began = performance.now();
  parseYaml(text);
  return (performance.now() - began) / 1000;
}

export const buildingRows = {
  async check(lab) {
    const zone = lab.zone(1_000_000);
    const checkers = [
      { name: "zonecast", command: [...ZONECAST, "check", zone] },
      { name: "nsd-checkzone", command: ["nsd-checkzone", ORIGIN, zone] },
    ];
    const peaks = {};
    const figures = await lab.medians(checkers, async ({ name, command }) => {
      const { seconds, megabytes } = await timed(command, lab.folder);
      peaks[name] = Math.max(peaks[name] ?? 0, megabytes);
      return seconds;
    });
    return [
      { measure: "Checking 1,000,000 records, seconds", figures, against: "nsd-checkzone", atMost: 1 },
      { measure: "Peak memory in that check, MB", figures: peaks, against: "nsd-checkzone", atMost: 1.5 },
    ];
  },

  async sign(lab) {
    const zone = lab.zone(SIGNED_RECORDS);
    const figures = await lab.medians(SIGNERS, async ({ config, command, output }) => {
      const folder = mkdtempSync(join(lab.folder, "sign-"));
      writeFileSync(join(folder, "signer.yaml"), config(zone, folder, availableParallelism()));
      const { seconds } = await timed(command, folder);
      requireSigned(join(folder, output(zone)));
      return seconds;
    });
    return [{ measure: "DNSSEC-signing 100,000 records, seconds", figures, against: "kzonesign", atMost: 1 }];
  },

  async edit(lab) {
    const results = [];
    for (const [place, layout] of Object.entries(LAYOUTS)) {
      const measure = `One of 10,000 signed agents changed ${place}, seconds until live`;
      const figures = await secondsUntilLive(lab, layout);
      // One file of all the agents may cost a parse of it.
      const parse = layout.edited === "zonecast.yaml" ? secondsToParse(layout.text(443)) : 0;
      const against = parse > 0 ? "one parse and 1" : "limit";
      results.push({ measure, figures: { ...figures, [against]: parse + 1 }, against, atMost: 1 });
    }
    return results;
  },
};
