// What a fixture costs a test: start, one query and close, beside the same with a dns2 mock; and the imports.
import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { cpus } from "node:os";
import { decode, encode } from "dns-packet";
import dns2 from "dns2";
import { startFixture } from "zonecast/testing";

const [WARM_UP, ROUNDS, PROCESSES] = [100, 500, 11];
const TARGET = { round: 5, import: 100 };
const ADDRESS = "198.51.100.7";
const zones = [`$ORIGIN t.example.\nwww 60 A ${ADDRESS}`];
const query = encode({ type: "query", id: 1, questions: [{ name: "www.t.example", type: "A" }] });
const client = createSocket("udp4");

async function ask(port) {
  client.send(query, port, "127.0.0.1");
  const [reply] = await once(client, "message", { signal: AbortSignal.timeout(5000) });
  if (decode(reply).answers[0]?.data !== ADDRESS) throw new Error("the answer is wrong");
}

async function fixtureRound(options) {
  const dns = await startFixture({ zones, ...options });
  await ask(dns.port);
  await dns.close();
}

async function dns2Round() {
  const server = dns2.createUDPServer((request, send) => {
    const response = dns2.Packet.createResponseFromRequest(request);
    response.answers.push({ ...request.questions[0], ttl: 60, address: ADDRESS });
    send(response);
  });
  await server.listen(0, "127.0.0.1");
  await ask(server.address().port);
  await once(server.close(), "close");
}

/** Milliseconds. This function is also run in other processes, so it stands alone. */
async function timed(work) {
  const [start, before] = [performance.now(), process.cpuUsage()];
  await work();
  const { user, system } = process.cpuUsage(before);
  return { wall: performance.now() - start, cpu: (user + system) / 1000 };
}

function medians(samples) {
  const median = (key) => samples.map((sample) => sample[key]).sort((a, b) => a - b)[samples.length >> 1];
  return { wall: median("wall"), cpu: median("cpu") };
}

async function warm(round) {
  const samples = [];
  for (let count = 0; count < WARM_UP + ROUNDS; count++) samples.push(await timed(round));
  return medians(samples.slice(WARM_UP));
}

function cold(code) {
  const script = `console.log(JSON.stringify(await (${timed})(async () => { ${code} })))`;
  const run = () => execFileSync(process.execPath, ["--input-type=module", "-e", script], { cwd: import.meta.dirname });
  return medians(Array.from({ length: PROCESSES }, () => JSON.parse(run())));
}

function report(what, { wall, cpu }, target = Number.POSITIVE_INFINITY) {
  const verdict = Number.isFinite(target) ? ` (target ${target} ms)` : "";
  console.log(`${what.padEnd(44)}${wall.toFixed(2).padStart(8)} ms, CPU ${cpu.toFixed(2).padStart(7)} ms${verdict}`);
  if (wall >= target) process.exitCode = 1;
}

/** The medians of the first 200 and the last 200 of 2,000 edits, each of another name. */
async function replacing(options) {
  const dns = await startFixture({ zones, ...options });
  const samples = [];
  for (let count = 0; count < 2000; count++)
    samples.push(await timed(() => dns.replace(`h${count}.t.example A ${ADDRESS}`)));
  await dns.close();
  return [medians(samples.slice(0, 200)), medians(samples.slice(-200))];
}

console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}; medians`);
const [plain, mock] = [await warm(fixtureRound), await warm(dns2Round)];
report("start, query and close, warm", plain, TARGET.round);
report("  the same, signed", await warm(() => fixtureRound({ dnssec: true })));
report("  the same with a UDP-only dns2 mock", mock);
console.log(`  the fixture takes ${(plain.wall / mock.wall).toFixed(1)} times as long as the mock`);
await replacing({ dnssec: true });
for (const [title, options] of Object.entries({ replace: {}, "replace, signed": { dnssec: true } })) {
  const [early, late] = await replacing(options);
  report(`${title}, at first`, early);
  report("  the same, after 1,800 others", late, Number((1.5 * early.wall).toFixed(2)));
}
for (const name of ["zonecast", "zonecast/testing"]) {
  report(`import "${name}"`, cold(`await import("${name}")`), TARGET.import);
}
const first = `await (await (await import("zonecast/testing")).startFixture(${JSON.stringify({ zones })})).close()`;
report("import, first start and close", cold(first));
client.close();
