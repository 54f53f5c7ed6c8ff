// What the rows share: generated files, servers on one core and the load on another.
import { execFile, execFileSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { startBind, startKnot, startNsd, startPeer } from "../test/support/peers.js";
import { cpuSeconds } from "./processes.mjs";
import { ORIGIN, RECORDS_PER_AGENT, writeQueries, writeSignedZone, writeZone } from "./workload.mjs";

export const ZONECAST = [process.execPath, join(import.meta.dirname, "../dist/cli/main.js")];
export const ON_SERVER_CORE = ["taskset", "-c", "0"];
export const ON_LOAD_CORE = ["taskset", "-c", "1"];

/** Counted against the limit, a load on loopback never reaches this. */
const UNREACHABLE_RATE = 10_000_000;

function zonecast(workers, settings) {
  return ({ zones: [{ origin, file }], prefix }) => {
    const describe = (folder, port) => {
      const options = ["--origin", origin, "--listen", `127.0.0.1:${port}`, "--state", join(folder, "state")];
      const paths = settings ? [file, join(folder, "settings.yaml")] : [file];
      if (settings) writeFileSync(paths[1], settings);
      return { command: [...ZONECAST, "serve", ...paths, ...options, "--workers", String(workers)] };
    };
    return startPeer(describe, { origins: [origin], prefix });
  };
}

function baseline(kind) {
  const script = join(import.meta.dirname, "baseline.mjs");
  return ({ prefix }) => startPeer((_, port) => ({ command: [process.execPath, script, kind, `${port}`] }), { prefix });
}

const SERVERS = {
  zonecast: zonecast(1),
  "zonecast --workers 0": zonecast(0),
  "zonecast with limits": zonecast(1, `rate-limit: { rate: ${UNREACHABLE_RATE}, exempt: [] }`),
  Knot: startKnot,
  NSD: startNsd,
  "NSD with limits": (options) =>
    startNsd({ ...options, extra: `server:\n  answer-cookie: yes\n  rrl-ratelimit: ${UNREACHABLE_RATE}` }),
  BIND: startBind,
  echo: baseline("echo"),
  dns2: baseline("dns2"),
};

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export class Lab {
  folder = mkdtempSync(join(tmpdir(), "zonecast-bench-"));
  #running = [];

  /** Each figure is the median of `rounds` runs of `seconds`. */
  constructor({ seconds, rounds }) {
    this.seconds = seconds;
    this.rounds = rounds;
  }

  /** The path of a file that `write` makes on first use. */
  file(name, write) {
    const path = join(this.folder, name);
    if (!existsSync(path)) write(path);
    return path;
  }

  zone(records) {
    return this.file(`${records}.zone`, (path) => writeZone(path, records / RECORDS_PER_AGENT));
  }

  signedZone(records) {
    return this.file(`${records}.signed.zone`, (path) => writeSignedZone(path, this.zone(records)));
  }

  queries(records, mix) {
    const name = `${records}-${Object.entries(mix).flat().join("-")}.queries`;
    return this.file(name, (path) => writeQueries(path, records / RECORDS_PER_AGENT, mix));
  }

  /** Starts one of SERVERS, which runs until `stopServers`. */
  async start(name, zoneFile) {
    const began = performance.now();
    const server = this.keep(
      await SERVERS[name]({ zones: [{ origin: ORIGIN, file: zoneFile }], prefix: ON_SERVER_CORE }),
    );
    return Object.assign(server, { name, startSeconds: (performance.now() - began) / 1000 });
  }

  /** Has `stopServers` stop it. */
  keep(server) {
    this.#running.push(server);
    return server;
  }

  /** Runs load.c against a server. */
  async load(server, mode, queries, { seconds = this.seconds, rate = undefined } = {}) {
    const source = join(import.meta.dirname, "load.c");
    const program = this.file("load", (path) => execFileSync("cc", ["-O2", "-o", path, source]));
    const [command, ...args] = [...ON_LOAD_CORE, program, mode, server.port, queries, seconds, ...(rate ? [rate] : [])];
    const before = cpuSeconds(server.pid);
    const counts = JSON.parse((await promisify(execFile)(command, args.map(String))).stdout);
    const perCpuSecond = counts.answered / (cpuSeconds(server.pid) - before);
    return { ...counts, perCpuSecond, perSecond: counts.answered / seconds };
  }

  /** Each server's median of `measure`, by name. They take turns, so that a slow spell of the machine hits all. */
  async medians(servers, measure) {
    const samples = servers.map(() => []);
    for (let round = 0; round < this.rounds; round++) {
      for (const [index, server] of servers.entries()) samples[index].push(await measure(server));
    }
    return Object.fromEntries(servers.map(({ name }, index) => [name, median(samples[index])]));
  }

  async stopServers() {
    await Promise.all(this.#running.splice(0).map((server) => server.stop()));
  }

  async close() {
    await this.stopServers();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
