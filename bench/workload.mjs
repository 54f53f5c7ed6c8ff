// The benchmarks' zone and queries. The same arguments always give the same bytes.
import { execFileSync } from "node:child_process";
import { appendFileSync, copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

export const ORIGIN = "bench.example";
export const RECORDS_PER_AGENT = 5;
const QUERY_COUNT = 1_000_000;
const AGENTS_PER_WRITE = 1000;
const [A, TXT, AAAA, SVCB] = [1, 16, 28, 64];

/** Marsaglia's xorshift. The function returned gives a whole number below its argument. */
function seededRandom() {
  let state = 0x2545f491;
  return (below) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * below);
  };
}

/** The TXT values have the size of real ones, and `v=0` so that nothing tries to verify them. */
export function writeZone(path, agents) {
  const random = seededRandom();
  const filler = (size) => Buffer.from(Array.from({ length: size }, () => random(256))).toString("base64");
  const recordsOf = (index) => `a${index} A 198.51.100.${1 + (index % 250)}
a${index} AAAA 2001:db8::${(1 + (index % 0xffff)).toString(16)}
_agent.a${index} SVCB 1 a${index} alpn=h2 port=443 key65480="v3" key65481="a2a,anp"
_agent.a${index} SVCB 2 a${index} alpn=h2 port=8443 key65480="v2" key65481="a2a"
_agent.a${index} TXT "v=0;kid=k1;alg=Ed25519;pk=${filler(44)};sig=${filler(64)};svcb-digest=${filler(32)}"
`;
  const apex = "@ SOA ns1 hostmaster 1 7200 900 1209600 300\n@ NS ns1\nns1 A 198.51.100.53\n";
  writeFileSync(path, `$ORIGIN ${ORIGIN}.\n$TTL 300\n${apex}`);
  for (let first = 0; first < agents; first += AGENTS_PER_WRITE) {
    const length = Math.min(AGENTS_PER_WRITE, agents - first);
    appendFileSync(path, Array.from({ length }, (_, index) => recordsOf(first + index)).join(""));
  }
}

/** Signs with BIND's tools (ECDSA P-256, NSEC), so that every server serves the same signatures. */
export function writeSignedZone(path, unsigned) {
  const run = (command, ...args) =>
    execFileSync(command, args, { cwd: dirname(path), encoding: "utf8", stdio: "pipe" });
  const key = run("dnssec-keygen", "-a", "13", "-f", "KSK", ORIGIN).trim();
  copyFileSync(unsigned, `${path}.in`);
  appendFileSync(`${path}.in`, readFileSync(join(dirname(path), `${key}.key`)));
  run("dnssec-signzone", "-P", "-z", "-O", "full", "-o", ORIGIN, "-f", path, `${path}.in`, key);
}

/**
 * EDNS queries, each after its length. `missingShare` of them are for random names that do not exist. The rest are
 * SVCB, TXT, A and AAAA in the proportion 35 : 25 : 20 : 10. With `cookie`, each has a client cookie and no more.
 */
export function writeQueries(path, agents, { missingShare, dnssecOk = false, randomCase = false, cookie = false }) {
  const options = cookie ? "000c000a00080123456789abcdef" : "0000";
  const random = seededRandom();
  const question = () => {
    if (random(100) < missingShare * 100) return [`x${random(2 ** 20).toString(16)}${random(2 ** 20).toString(16)}`, A];
    const [host, draw] = [`a${random(agents)}`, random(90)];
    return draw < 60 ? [`_agent.${host}`, draw < 35 ? SVCB : TXT] : [host, draw < 80 ? A : AAAA];
  };
  const out = Buffer.alloc(QUERY_COUNT * 80);
  let start = 0;
  for (let index = 0; index < QUERY_COUNT; index++) {
    const [prefix, type] = question();
    let name = `${prefix}.${ORIGIN}`;
    if (randomCase) name = name.replace(/[a-z]/g, (letter) => (random(2) ? letter.toUpperCase() : letter));
    let at = out.writeUint16BE(index & 0xffff, start + 2);
    at += out.write("00000001000000000001", at, "hex");
    for (const label of name.split(".")) at += out.write(String.fromCharCode(label.length) + label, at, "latin1");
    at = out.writeUint16BE(type, at + 1);
    at += out.write(`000100002904d00000${dnssecOk ? "80" : "00"}00${options}`, at, "hex");
    out.writeUint16BE(at - start - 2, start);
    start = at;
  }
  writeFileSync(path, out.subarray(0, start));
}

export function firstQueries(path, count) {
  const bytes = readFileSync(path);
  let at = 0;
  return Array.from({ length: count }, () => {
    const start = at + 2;
    at = start + bytes.readUint16BE(at);
    return bytes.subarray(start, at);
  });
}
