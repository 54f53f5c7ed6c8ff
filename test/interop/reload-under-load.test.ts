import { createHash } from "node:crypto";
import { once } from "node:events";
import { rmSync } from "node:fs";
import { open } from "node:fs/promises";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { askUdp, queryFor, readable } from "../support/answers.js";
import { folderWith, run, serve, writeFiles } from "../support/cli.js";
import { askHttp1, askTls, unframed, until } from "../support/encrypted.js";
import { framed } from "../support/tls-peers.js";

const RELOADS = 100;
const AGENT = "_agent.a.t.example.";

const configWith = (port) => ({
  "zonecast.yaml": `zones: [{ name: t.example, ns: ns.example, dnssec: true }]
agents:
  - { name: a.t.example, addresses: 192.0.2.1, versions: [{ version: v1, port: ${port} }] }
  - { name: b.t.example, addresses: 192.0.2.2 }
`,
});

/** Section 9.2.1 of the draft. */
const digestFor = (port) => createHash("sha256").update(`1 a.t.example key3=${port} key65480="v1"`).digest("base64");

async function askTcp(port, query) {
  const socket = connect(port, "127.0.0.1");
  await once(socket, "connect");
  return unframed(Buffer.concat(await socket.end(framed(query)).toArray()))[0];
}

const answerOf = (reply) => readable(reply).answer.join("\n");
const portIn = (reply) => Number(/port=(\d+)/.exec(answerOf(reply))[1]);

async function start(folder, workers) {
  const listeners = ["--dot", "127.0.0.1:0", "--http", "127.0.0.1:0"];
  const server = await serve([folder, "--no-watch", "--workers", workers, ...listeners]);
  const { dot, http } = server.started.listen;
  const transports = {
    udp: (query) => askUdp(server.port, query),
    tcp: (query) => askTcp(server.port, query),
    tls: async (query) => (await askTls(dot[0].port, query))[0],
  };
  const mirroredPort = async () => {
    const { body } = await askHttp1(http[0].port, {
      path: "/.well-known/agent-dns.json",
      headers: { host: "a.t.example" },
    });
    return JSON.parse(body).svcb[0].port;
  };
  return { ...server, transports, mirroredPort };
}

test.each(["1", "0"])(
  "100 reloads lose no query and never pair SVCB with the wrong digest: --workers %s",
  async (workers) => {
    const folder = folderWith(configWith(1));
    const { child, transports, mirroredPort } = await start(folder, workers);
    const checked = { udp: new Set(), tcp: new Set() };
    let isLoading = true;
    // No query is sent twice, so one that is lost fails the test.
    const load = async (name) => {
      const ask = (type) => transports[name](queryFor(`${AGENT} ${type}`));
      while (isLoading) {
        const [before, txt, after] = [portIn(await ask("SVCB")), answerOf(await ask("TXT")), portIn(await ask("SVCB"))];
        // Each port is used once, so the TXT record came from the Snapshot of one of these.
        const possible = Array.from({ length: after - before + 1 }, (_, index) => digestFor(before + index));
        expect(possible).toContain(/svcb-digest=([^;"]*)/.exec(txt)[1]);
        if (before === after) checked[name].add(before);
      }
    };
    const reload = async () => {
      for (let port = 2; port <= RELOADS + 1; port++) {
        writeFiles(folder, configWith(port));
        child.kill("SIGHUP");
        await until(() => expect(checked.udp.has(port) && checked.tcp.has(port)).toBe(true));
        expect(await mirroredPort()).toBe(port);
      }
    };
    const stopLoading = () => {
      isLoading = false;
    };
    await Promise.all([reload().finally(stopLoading), ...["udp", "udp", "udp", "udp", "tcp"].map(load)]);
  },
);

test("every transport answers while a build is stuck", async () => {
  const folder = folderWith(configWith(1));
  const { child, transports, mirroredPort } = await start(folder, "0");
  const ports = () =>
    Promise.all([
      mirroredPort(),
      ...Object.values(transports).map((ask) => ask(queryFor(`${AGENT} SVCB`)).then(portIn)),
    ]);
  // Reading a named pipe blocks the thread that builds. Opening its other end waits until the build has got there.
  const pipe = join(folder, ".zonecast", "state.json");
  rmSync(pipe);
  await run("mkfifo", [pipe]);
  writeFiles(folder, configWith(2));
  child.kill("SIGHUP");
  const writer = await open(pipe, "w");
  try {
    expect(await ports()).toEqual([1, 1, 1, 1]);
    await writer.write('{"format":2}');
  } finally {
    rmSync(pipe);
    await writer.close();
  }
  await until(async () => expect(await ports()).toEqual([2, 2, 2, 2]));
});
