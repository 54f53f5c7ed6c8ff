// The rows about DoT and DoH, beside BIND. Each of four connections has 32 queries in flight.

import { ok } from "node:assert";
import { execFile, execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import packet from "dns-packet";
import { freePort, startBind, startPeer } from "../test/support/peers.js";
import { ON_LOAD_CORE, ON_SERVER_CORE, ZONECAST } from "./lab.mjs";
import { cpuSeconds } from "./processes.mjs";
import { firstQueries, ORIGIN } from "./workload.mjs";

const RECORDS = 100_000;
const QUERIES = 200_000;
const WARM_UP_SECONDS = 2;

/** Each takes the zone's file, a file with a key and its certificate, and a port for each transport. */
const SERVERS = {
  zonecast: (file, pem, { dot, doh }) =>
    startPeer(
      (folder, port) => {
        const config = {
          zones: [{ file }],
          tls: [{ key: pem }],
          listen: { dns: `127.0.0.1:${port}`, dot: `127.0.0.1:${dot}`, https: `127.0.0.1:${doh}` },
        };
        writeFileSync(join(folder, "zonecast.yaml"), JSON.stringify(config));
        return { command: [...ZONECAST, "serve", "--workers", "1"] };
      },
      { origins: [ORIGIN], prefix: ON_SERVER_CORE },
    ),
  BIND: (file, pem, { dot, doh }) =>
    startBind({
      zones: [{ origin: ORIGIN, file }],
      prefix: ON_SERVER_CORE,
      settings: `listen-on port ${dot} tls own { 127.0.0.1; }; listen-on port ${doh} tls own http default { 127.0.0.1; };`,
      extra: `tls own { key-file "${pem}"; cert-file "${pem}"; };`,
    }),
};

const queriesOf = (lab) => firstQueries(lab.queries(RECORDS, { missingShare: 0.1 }), QUERIES);

async function onLoadCore(words, ...paths) {
  const [command, ...args] = [...ON_LOAD_CORE, ...words.split(" "), ...paths];
  return (await promisify(execFile)(command, args)).stdout;
}

/** Each gives the number of answers. dnsperf 2.10 cannot have several DoH queries in flight on one connection. */
const LOADS = {
  async dot(lab, port, seconds) {
    const list = lab.file("dnsperf.queries", (path) => {
      const questions = queriesOf(lab).map((bytes) => packet.decode(bytes).questions[0]);
      writeFileSync(path, questions.map(({ name, type }) => `${name} ${type.replace("UNKNOWN_", "TYPE")}\n`).join(""));
    });
    const report = await onLoadCore(`dnsperf -m dot -s 127.0.0.1 -p ${port} -c 4 -q 128 -e -l ${seconds} -d`, list);
    const [answered, found, missing] = [/completed: +(\d+)/, /NOERROR (\d+)/, /NXDOMAIN (\d+)/].map((figure) =>
      Number(figure.exec(report)?.[1]),
    );
    ok(found + missing === answered && Math.abs(missing / answered - 0.1) < 0.02, `wrong answers:\n${report}`);
    return answered;
  },
  async doh(lab, port, seconds) {
    const urlOf = (query) => `https://127.0.0.1:${port}/dns-query?dns=${query.toString("base64url")}\n`;
    const list = lab.file(`${port}.urls`, (path) => writeFileSync(path, queriesOf(lab).map(urlOf).join("")));
    const report = await onLoadCore(`h2load -c 4 -m 32 -D ${seconds} -i`, list);
    const answered = Number(/(\d+) 2xx, 0 3xx, 0 4xx, 0 5xx/.exec(report)?.[1]);
    ok(answered > 0 && / 0 failed/.test(report), `failed requests:\n${report}`);
    return answered;
  },
};

async function perCpuSecond(lab, server, mode, seconds) {
  const before = cpuSeconds(server.pid);
  const answered = await LOADS[mode](lab, server.ports[mode], seconds);
  return answered / (cpuSeconds(server.pid) - before);
}

export const encryptedRows = {
  async encrypted(lab) {
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=localhost -keyout -".split(
      " ",
    );
    const pem = lab.file("server.pem", (path) =>
      writeFileSync(path, execFileSync("openssl", request, { stdio: "pipe" })),
    );
    const servers = [];
    for (const [name, start] of Object.entries(SERVERS)) {
      const ports = { dot: await freePort(), doh: await freePort() };
      servers.push(Object.assign(lab.keep(await start(lab.zone(RECORDS), pem, ports)), { name, ports }));
    }
    const results = [];
    for (const [mode, title] of Object.entries({ dot: "DoT", doh: "DoH" })) {
      for (const server of servers) await perCpuSecond(lab, server, mode, WARM_UP_SECONDS);
      const figures = await lab.medians(servers, (server) => perCpuSecond(lab, server, mode, lab.seconds));
      results.push({ measure: `Pipelined ${title} answers per CPU-second`, figures, against: "BIND", atLeast: 1 });
    }
    return results;
  },
};
