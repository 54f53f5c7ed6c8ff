// How soon `zonecast serve` has announced 500 instances, and what it costs when idle. Needs root, for namespaces.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { createMdnsNetwork } from "../test/support/mdns-peers.js";
import { presentMegabytes } from "./processes.mjs";

const INSTANCES = 500;
const RUNS = 5;
const IDLE_SECONDS = 30;
const TARGET = { seconds: 3, percent: 1, memory: 1.5 };
const REST = 20_000;
const CLI = join(import.meta.dirname, "../dist/cli/main.js");
const TICKS_PER_SECOND = Number(execFileSync("getconf", ["CLK_TCK"]));

const services = Array.from({ length: INSTANCES }, (_, index) => ({
  name: `Service ${index}`,
  type: "_http._tcp",
  host: "bench.local",
  port: 8000 + index,
  txt: { path: `/${index}` },
}));

/** User and system time of all the process's threads (proc(5), fields 14 and 15). */
function cpuSeconds(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) / TICKS_PER_SECOND;
}

/** Resolves once the client has heard the PTR, SRV and TXT of every instance. */
async function allAnnounced(client) {
  const heard = new Set();
  for (let from = 0; heard.size < 3 * INSTANCES; ) {
    const [lines] = await client.waitFor(/^.*\n/s, from);
    from += lines.length;
    for (const record of lines.match(/^response .*Service \d+.*/gm) ?? [])
      if (!/ NSEC /.test(record)) heard.add(record);
  }
}

async function measure(withIdle) {
  const network = createMdnsNetwork();
  try {
    const [server, listener] = [network.host(), network.host()];
    network.lan().plug(server, "eth0", "10.0.0.1/24").plug(listener, "eth0", "10.0.0.2/24");
    const client = await network.multicastDns(listener, "10.0.0.2");
    const start = performance.now();
    const zonecast = network.zonecast(server, { services });
    const secondsUntil = (event) =>
      event.then(
        () => (performance.now() - start) / 1000,
        (cause) => {
          throw new Error(`not everything was announced; zonecast wrote:\n${zonecast.output}`, { cause });
        },
      );
    const probing = await secondsUntil(zonecast.waitFor(/probing on/));
    const seconds = await secondsUntil(allAnnounced(client));
    if (!withIdle) return { probing, seconds };
    await sleep(3000); // the second announcement
    const before = cpuSeconds(zonecast.child.pid);
    await sleep(IDLE_SECONDS * 1000);
    return { probing, seconds, percent: (100 * (cpuSeconds(zonecast.child.pid) - before)) / IDLE_SECONDS };
  } finally {
    await network.close();
  }
}

/** The memory of `advertise` at rest, and of a Node that does nothing, in MB. */
async function restingMemory() {
  const network = createMdnsNetwork();
  try {
    const host = network.host();
    network.lan().plug(host, "eth0", "10.0.0.1/24");
    const programs = [
      [CLI, "advertise", "--dot", "--adn", "dns.example.com", "--no-qr"],
      ["-e", "setTimeout(() => {}, 60_000)"],
    ];
    const running = programs.map((words) => host.start(process.execPath, words));
    await running[0].waitFor(/announced on/);
    await sleep(REST);
    return running.map(({ child }) => presentMegabytes(child.pid));
  } finally {
    await network.close();
  }
}

const [advertise, bare] = await restingMemory();
const results = [];
for (let run = 1; run <= RUNS; run++) results.push(await measure(run === RUNS));
const sorted = (key) => results.map((result) => result[key]).sort((a, b) => a - b);
const times = sorted("seconds");
const [median, slowest, { percent }] = [times[RUNS >> 1], times.at(-1), results.at(-1)];

console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}`);
console.log(
  `${INSTANCES} instances announced: median ${median.toFixed(2)} s, slowest of ${RUNS} ${slowest.toFixed(2)} s (target ${TARGET.seconds} s)`,
);
console.log(`of that, before the responder starts: median ${sorted("probing")[RUNS >> 1].toFixed(2)} s`);
console.log(`idle for ${IDLE_SECONDS} s: ${percent.toFixed(2)}% of a core (target ${TARGET.percent}%)`);
const ratio = advertise / bare;
console.log(
  `advertise at rest: ${advertise.toFixed(1)} MB, ${ratio.toFixed(2)} times bare Node (target ${TARGET.memory})`,
);
process.exitCode = slowest <= TARGET.seconds && percent < TARGET.percent && ratio <= TARGET.memory ? 0 : 1;
