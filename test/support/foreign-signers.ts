// Signs zone text with BIND's and Knot's tools. The result has one record a line.
import { execFileSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const YEAR = 365 * 86_400;

function inFolder(origin, text, work) {
  const cwd = mkdtempSync(join(tmpdir(), "zonecast-sign-"));
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };
  const run = (line) => {
    const [command, ...args] = line.split(/ +/);
    return execFileSync(command, args, { cwd, env, encoding: "utf8", stdio: "pipe" });
  };
  try {
    writeFileSync(join(cwd, "zone"), text);
    const signed = readFileSync(join(cwd, work(run, cwd)), "utf8");
    writeFileSync(join(cwd, "dnskeys"), signed.match(/^\S+\s+\d+\s+(IN\s+)?DNSKEY\s.*\n/gm).join(""));
    return { origin, text: signed, ds: run(`dnssec-dsfromkey -2 -f dnskeys ${origin}`) };
  } finally {
    rmSync(cwd, { recursive: true });
  }
}

/** `denial` is more flags for dnssec-signzone, such as "-3 - -A". */
export function signWithBind(origin, text, { algorithm = "ECDSAP256SHA256", denial = "", expired = false } = {}) {
  return inFolder(origin, text, (run) => {
    for (const role of ["-f KSK", ""]) run(`dnssec-keygen -q -b 1024 -a ${algorithm} ${role} ${origin}`);
    const validity = expired ? "-s 20200101000000 -e 20200201000000" : "";
    run(`dnssec-signzone -q -S -P -n 1 -O full ${denial} ${validity} -o ${origin} -f signed zone`);
    return "signed";
  });
}

/** `denial` is more keys of Knot's policy, such as { nsec3: "on" }. */
export function signWithKnot(origin, text, { algorithm = "ECDSAP256SHA256", denial = {}, expired = false } = {}) {
  return inFolder(origin, text, (run, cwd) => {
    const policy = Object.entries({ algorithm, ...denial }).map(([key, value]) => `    ${key}: ${value}\n`);
    const zone = `  - domain: ${origin}\n    file: ${cwd}/zone\n    dnssec-signing: on\n    dnssec-policy: own\n`;
    writeFileSync(
      join(cwd, "conf"),
      `database:\n  storage: ${cwd}\npolicy:\n  - id: own\n${policy.join("")}zone:\n${zone}`,
    );
    mkdirSync(join(cwd, "out"));
    run(`kzonesign -c conf -o out -t ${Math.floor(Date.now() / 1000) - (expired ? YEAR : 0)} ${origin}`);
    return "out/zone";
  });
}

export function zoneText(origin, body) {
  return `$ORIGIN ${origin}.\n$TTL 300\n@ SOA ns hostmaster 1 3600 600 86400 300\n@ NS ns\nns A 127.0.0.1\n${body}\n`;
}
