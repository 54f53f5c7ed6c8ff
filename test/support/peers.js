// Starts NSD, Knot, BIND and Unbound on a free loopback port, each in a folder of its own. None of them sends NOTIFY,
// primes or looks anything up elsewhere. This is JavaScript so that the benchmarks can use it too.
import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import packet from "dns-packet";

const PATIENCE = 120_000;

/** A loopback port that was just free for both UDP and TCP. */
export async function freePort() {
  for (;;) {
    const tcp = createServer().listen(0, "127.0.0.1");
    await once(tcp, "listening");
    const { port } = tcp.address();
    const udp = createSocket("udp4").bind(port, "127.0.0.1");
    const isFree = await once(udp, "listening").then(
      () => true,
      () => false,
    );
    await Promise.all([once(udp.close(), "close"), once(tcp.close(), "close")]);
    if (isFree) return port;
  }
}

/**
 * Runs any server until `stop`. `describe(folder, port)` gives its `command` and the text of `<folder>/peer.conf`.
 * Resolves once it gives an authoritative answer for each of `origins`, or any answer if there are none.
 */
export async function startPeer(describe, { origins = [], port = undefined, prefix = [], patience = PATIENCE } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "zonecast-peer-"));
  port ??= await freePort();
  const { command, config = "" } = describe(folder, port);
  writeFileSync(join(folder, "peer.conf"), config);
  const [program, ...args] = [...prefix, ...command];
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn(program, args, { cwd: folder, env, stdio: ["ignore", "pipe", "pipe"] });
  let hasEnded = false;
  const ended = new Promise((resolve) => child.on("close", resolve)).then(() => {
    hasEnded = true;
  });
  const peer = {
    port,
    folder,
    pid: child.pid,
    log: "",
    async stop() {
      child.kill();
      await ended;
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
  const note = (text) => {
    peer.log += text;
  };
  child.on("error", note);
  child.stdout.on("data", note);
  child.stderr.on("data", note);
  const deadline = Date.now() + patience;
  for (const origin of origins.length > 0 ? origins : [undefined]) {
    while (!(await answers(port, origin))) {
      if (!hasEnded && Date.now() < deadline) continue;
      await peer.stop();
      throw new Error(`${command[0]} did not start:\n${peer.log}`);
    }
  }
  return peer;
}

async function answers(port, origin) {
  const socket = createSocket("udp4");
  const question = origin ? { type: "SOA", name: origin } : { type: "TXT", class: "CH", name: "version.bind" };
  socket.send(packet.encode({ questions: [question] }), port, "127.0.0.1");
  const [reply] = await once(socket, "message", { signal: AbortSignal.timeout(25) }).catch(() => []);
  socket.close();
  return reply !== undefined && (!origin || packet.decode(reply).flag_aa);
}

/**
 * `zones` is a list of `{ origin, file }` or `{ origin, text }`, each perhaps with `options` in the server's syntax.
 * `extra` is more configuration, and `settings` more of BIND's options. `prefix` is a command to run it under, such as taskset.
 */
function authoritative(describe) {
  return ({ zones = [], extra = "", settings = "", ...options }) =>
    startPeer(
      (folder, port) => {
        const files = zones.map(({ origin, file, text, options = "" }, index) => {
          if (file === undefined) writeFileSync(join(folder, `${index}.zone`), text);
          return { origin, file: file ?? join(folder, `${index}.zone`), options };
        });
        const { command, config } = describe(folder, port, files, settings);
        return { command, config: `${config}\n${extra}\n` };
      },
      { origins: zones.map(({ origin }) => origin), ...options },
    );
}

export const startNsd = authoritative((folder, port, zones) => ({
  command: ["nsd", "-d", "-c", "peer.conf"],
  config: `server:
  ip-address: 127.0.0.1@${port}
  server-count: 1
  username: ""
  zonesdir: "${folder}"
  xfrdir: "${folder}"
  database: ""
  pidfile: ""
  zonelistfile: "zone.list"
  xfrdfile: "xfrd.state"
  minimal-responses: yes
  rrl-ratelimit: 0
remote-control:
  control-enable: no
${zones.map(({ origin, file, options }) => `zone:\n  name: "${origin}"\n  zonefile: "${file}"\n  ${options}`).join("\n")}`,
}));

export const startKnot = authoritative((folder, port, zones) => ({
  command: ["knotd", "-c", "peer.conf"],
  config: `server:
  listen: 127.0.0.1@${port}
  rundir: ${folder}
  udp-workers: 1
  tcp-workers: 1
  background-workers: 1
database:
  storage: ${folder}
log:
  - target: stderr
    any: info
template:
  - id: default
    storage: ${folder}
    zonefile-sync: -1
${zones.map(({ origin, file, options }) => `zone:\n  - domain: ${origin}\n    file: ${file}\n    ${options}`).join("\n")}`,
}));

export const startBind = authoritative((folder, port, zones, settings) => ({
  command: ["named", "-g", "-4", "-n", "1", "-c", "peer.conf"],
  config: `options {
  directory "${folder}";
  listen-on port ${port} { 127.0.0.1; };
  query-source address 127.0.0.1;
  pid-file none;
  session-keyfile none;
  ${settings}
  recursion no;
  notify no;
  dnssec-validation no;
  minimal-responses yes;
  check-names primary ignore;
  check-integrity no;
};
controls { };
${zones.map(({ origin, file, options }) => `zone "${origin}" { type primary; file "${file}"; ${options} };`).join("\n")}`,
}));

// Together, every IPv4 address outside 127.0.0.0/8.
const NOT_LOOPBACK = "0/2 64/3 96/4 112/5 120/6 124/7 126/8 128/1".replaceAll("/", ".0.0.0/").split(" ");

/**
 * A validating resolver that asks the server on `upstreamPort` about each of `origins`, and can reach nothing else.
 * `anchors` are DS or DNSKEY records, one line each.
 */
export function startUnbound({ upstreamPort, origins, anchors, extra = "" }) {
  const stub = (origin) => `stub-zone:\n  name: "${origin}"\n  stub-addr: 127.0.0.1@${upstreamPort}`;
  return startPeer((folder, port) => ({
    command: ["unbound", "-d", "-c", "peer.conf"],
    config: `server:
  interface: 127.0.0.1@${port}
  outgoing-interface: 127.0.0.1
  do-ip6: no
  do-not-query-localhost: no
  ${NOT_LOOPBACK.map((block) => `do-not-query-address: ${block}`).join("\n  ")}
  username: ""
  chroot: ""
  pidfile: ""
  directory: "${folder}"
  use-syslog: no
  val-log-level: 2
  trust-anchor-signaling: no
  aggressive-nsec: no
  unblock-lan-zones: yes
  local-zone: "test." nodefault
  ${anchors.map((anchor) => `trust-anchor: "${anchor.trim().replace(/\s+/g, " ")}"`).join("\n  ")}
  ${extra}
${[...new Set([".", ...origins])].map(stub).join("\n")}
`,
  }));
}
