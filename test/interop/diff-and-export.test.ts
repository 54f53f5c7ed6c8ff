// A zone that stays on BIND, NSD or Knot: it includes what `export records` prints, and `diff` reads it back.
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { folderWith, writeFiles, zonecast } from "../support/cli.js";
import { startBind, startKnot, startNsd } from "../support/peers.js";
import { bindKey, secretOf, ZONE } from "../support/replication.js";
import { values } from "../support/replication-peers.js";

const CONFIG = `zones: [{ name: example.com, file: own.zone }]
agents: [{ name: bot.example.com, addresses: 203.0.113.9, key: { algorithm: ES256 }, versions: [{ version: v1, alpn: h2 }] }]
resolvers: [{ name: Büro; "1.0", domain: example.com, host: ns.example.com, adn: ns.example.com, doh: true }]
dots: [{ domain: example.com, servers: [{ host: ns.example.com }] }]`;
// The long texts spread a transfer over many messages.
const FILLER = Array.from({ length: 100 }, (_, index) => `t${index} TXT${` ${"x".repeat(250)}`.repeat(8)}\n`).join("");
const OWN = `${ZONE}Mixed MX 1 Ns\nsvc HTTPS 1 Ns\n* A 203.0.113.1\ncut NS ns.cut\nns.cut A 127.0.0.2\nhidden.cut TXT x\n${FILLER}`;

const origin = "example.com";
const SERVERS = {
  BIND: (file) =>
    startBind({ zones: [{ origin, file, options: "allow-transfer { key xfr; };" }], extra: bindKey("xfr") }),
  NSD: (file) =>
    startNsd({
      zones: [{ origin, file, options: "provide-xfr: 127.0.0.1 xfr" }],
      extra: `key:\n  name: xfr\n  algorithm: hmac-sha256\n  secret: "${secretOf("xfr")}"`,
    }),
  Knot: (file) =>
    startKnot({
      origins: [origin],
      extra: `key:\n  - id: xfr\n    algorithm: hmac-sha256\n    secret: ${secretOf("xfr")}
acl:\n  - id: xfr\n    key: xfr\n    action: transfer\nzone:\n  - domain: ${origin}\n    file: ${file}\n    acl: xfr`,
    }),
};

async function host(start) {
  const folder = folderWith({ "zonecast.yaml": CONFIG, "own.zone": OWN, "xfr.key": bindKey("xfr") });
  const { stdout } = await zonecast(["export", "records"], folder);
  writeFiles(folder, { "zonecast.inc": stdout, "hosted.zone": `${OWN}$INCLUDE ${join(folder, "zonecast.inc")}\n` });
  const peer = await start(join(folder, "hosted.zone"));
  onTestFinished(() => peer.stop());
  const diff = (...flags) => zonecast(["diff", "--json", "--server", `127.0.0.1:${peer.port}`, ...flags], folder);
  return {
    folder,
    port: peer.port,
    diff,
    report: async (...flags) => JSON.parse((await diff(...flags)).stdout).zones[0],
  };
}

describe.each(Object.entries(SERVERS))("%s", (_, start) => {
  test("loads the fragment, and diff finds only what is edited afterwards", async () => {
    const { folder, port, diff, report } = await host(start);
    expect(await values(port, "_agent.bot.example.com SVCB")).toEqual(['1 bot.example.com. alpn="h2" key65480="v1"']);
    const agent = await zonecast(["discover", "agent", "bot.example.com", "--server", `127.0.0.1:${port}`]);
    expect(agent.status, agent.stdout).toBe(0);
    const same = { added: [], changed: [], removed: [] };
    expect(await report("--key-file", "xfr.key")).toMatchObject({ ...same, basis: "transfer" });
    expect(await report()).toMatchObject({ ...same, basis: "queries" });

    writeFiles(folder, {
      "own.zone": OWN.replace("127.0.0.2", "127.0.0.3").replace("Mixed MX 1 Ns", "cut2 NS ns.cut"),
    });
    const edits = {
      added: ["cut2.example.com. 300 IN NS ns.cut.example.com."],
      changed: [
        { before: ["ns.cut.example.com. 300 IN A 127.0.0.2"], after: ["ns.cut.example.com. 300 IN A 127.0.0.3"] },
      ],
    };
    const removed = [expect.stringMatching(/^mixed.example.com. 300 IN MX/i)];
    expect(await report("--key-file", "xfr.key")).toMatchObject({ ...edits, removed });
    expect(await report()).toMatchObject({ ...edits, removed: [] });

    writeFiles(folder, { "xfr.key": bindKey("xfr").replace(secretOf("xfr"), secretOf("wrong")) });
    expect(await diff("--key-file", "xfr.key")).toMatchObject({ status: 1, stderr: expect.stringContaining("BADSIG") });
  });
});

test("the keys and signatures of a server that signs by itself are no difference", async () => {
  const { port, report } = await host((file) =>
    startBind({
      zones: [{ origin, file, options: "dnssec-policy default; inline-signing yes; allow-transfer { 127.0.0.1; };" }],
    }),
  );
  await expect.poll(() => values(port, "example.com DNSKEY"), { timeout: 60_000 }).toHaveLength(1);
  expect(await report()).toMatchObject({ basis: "transfer", differs: false });
});
