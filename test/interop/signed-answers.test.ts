// Signed zones as zonecast serves them, judged by Unbound and compared with BIND's own answers.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Flag } from "../../src/wire/codes.js";
import { APEX, askUdp, edns, queryFor, readable, serveZones, zoneOf } from "../support/answers.js";
import { CLI, writeFiles } from "../support/cli.js";
import { startBind, startUnbound } from "../support/peers.js";

const HOST = `$TTL 300\n${APEX}ns A 127.0.0.1\nwww A 192.0.2.1\n`;
const MOVED = "$TTL 300\n@ SOA ns.example. h 1 1 1 1 60\n@ NS ns.example.\n@ DNAME example.\n";
const PARENT = `${HOST}
deep.below.empty A 192.0.2.2
*.wild           TXT "wild"
host.wild        A 192.0.2.3
a.*.hollow       A 192.0.2.4
*.alias          CNAME other.wild
*.lost           CNAME nowhere
cname            CNAME www
dname            DNAME wild.example.
Mixed.Case       MX 10 WWW
\\000.odd        TXT "zero"
secure           NS ns.secure
ns.secure        A 127.0.0.1
plain            NS ns.plain
ns.plain         A 127.0.0.1
away             NS ns.elsewhere.invalid.
far.off.only     NS ns.elsewhere.invalid.
`;

// The last column marks what opt-out leaves unprovable (RFC 5155 §9.2).
const CASES = [
  ["example. SOA", "NOERROR", 2],
  ["example. DNSKEY", "NOERROR", 2],
  ["example. TXT", "NOERROR", 0],
  ["www.example. A", "NOERROR", 2],
  ["wWw.ExAmPlE. AAAA", "NOERROR", 0],
  ["mixed.case.example. MX", "NOERROR", 2],
  ["empty.example. A", "NOERROR", 0],
  ["below.empty.example. A", "NOERROR", 0],
  ["wild.example. TXT", "NOERROR", 0],
  ["*.wild.example. TXT", "NOERROR", 2],
  ["host.wild.example. TXT", "NOERROR", 0],
  ["cname.example. A", "NOERROR", 4],
  ["cname.example. TXT", "NOERROR", 2],
  ["host.dname.example. A", "NOERROR", 5],
  ["secure.example. DS", "NOERROR", 2],
  ["www.secure.example. A", "NOERROR", 2],
  ["missing.secure.example. A", "NXDOMAIN", 0, "opt-out"],
  ["0.example. A", "NXDOMAIN", 0, "opt-out"],
  ["a.b.zzz.example. A", "NXDOMAIN", 0, "opt-out"],
  ["x.below.empty.example. A", "NXDOMAIN", 0, "opt-out"],
  ["x.host.wild.example. TXT", "NXDOMAIN", 0, "opt-out"],
  ["\\001.odd.example. TXT", "NXDOMAIN", 0, "opt-out"],
  ["x.wild.example. TXT", "NOERROR", 2, "opt-out"],
  ["a.b.zz.wild.example. TXT", "NOERROR", 2, "opt-out"],
  ["x.wild.example. A", "NOERROR", 0, "opt-out"],
  ["x.hollow.example. A", "NOERROR", 0, "opt-out"],
  ["x.alias.example. TXT", "NOERROR", 4, "opt-out"],
  ["x.alias.example. A", "NOERROR", 2, "opt-out"],
  ["x.lost.example. A", "NXDOMAIN", 2, "opt-out"],
  ["x.dname.example. TXT", "NOERROR", 5, "opt-out"],
  ["plain.example. DS", "NOERROR", 0, "opt-out"],
  ["far.off.only.example. DS", "NOERROR", 0, "opt-out"],
  ["off.only.example. A", "NOERROR", 0, "opt-out"],
  ["x.off.only.example. A", "NXDOMAIN", 0, "opt-out"],
];
const REFERRALS = ["www.away.example. A", "far.off.only.example. NS", "www.secure.example. A", "plain.example. A"];

const DNSSEC = { edns: edns({ dnssecOk: true }) };
const folder = mkdtempSync(join(tmpdir(), "zonecast-signed-"));
afterAll(() => rmSync(folder, { recursive: true }));

const run = (command, ...args) => execFileSync(command, args, { cwd: folder, encoding: "utf8", stdio: "pipe" });
const read = (path) => readFileSync(join(folder, path), "utf8");

function byBind(...flags) {
  return (origin, text) => {
    const key = run("dnssec-keygen", "-a", "13", "-f", "KSK", origin).trim();
    writeFiles(folder, { zone: text + read(`${key}.key`) });
    run("dnssec-signzone", ...flags, "-z", "-o", origin, "zone", key);
    return { origin, text: read("zone.signed"), ds: run("dnssec-dsfromkey", "-2", `${key}.key`) };
  };
}

function byZonecast(dnssec) {
  return (origin, text) => {
    writeFiles(folder, { zone: text, "zonecast.yaml": `zones: [{ name: ${origin}, file: zone, dnssec: ${dnssec} }]` });
    run(process.execPath, CLI, "sign", "--out", "out", "--state", mkdtempSync(join(folder, "state-")));
    return { origin, text: read(`out/zones/${origin}zone`), ds: read(`out/ds/${origin}ds`) };
  };
}

describe.each([
  ["BIND with NSEC", byBind()],
  ["BIND with NSEC3", byBind("-3", "-", "-H", "0")],
  ["BIND with NSEC3, salt and iterations", byBind("-3", "c0ffee", "-H", "5")],
  ["BIND with NSEC3 and opt-out", byBind("-3", "-", "-H", "0", "-A")],
  ["zonecast with NSEC", byZonecast("true")],
  ["zonecast with NSEC3", byZonecast("{ nsec3: true }")],
])("a zone signed by %s", (method, sign) => {
  const servers = {};

  beforeAll(async () => {
    const child = sign("secure.example.", HOST);
    const parent = sign("example.", PARENT + child.ds);
    const moved = sign("moved.", MOVED);
    const zones = [parent, child, moved, { origin: "plain.example.", text: HOST }];
    servers.family = await serveZones(...zones.map(({ origin, text }) => zoneOf(origin, text)));
    servers.parent = await serveZones(zoneOf(parent.origin, parent.text));
    servers.bind = await startBind({ zones: [parent] });
    servers.unbound = await startUnbound({
      upstreamPort: servers.family.port,
      origins: zones.map(({ origin }) => origin),
      anchors: [parent.ds, moved.ds],
    });
  });
  afterAll(() => Promise.all(Object.values(servers).map((server) => server.stop())));

  const resolve = async (question) =>
    readable(await askUdp(servers.unbound.port, queryFor(question, { ...DNSSEC, flags: Flag.RD })));

  test.each(CASES)("Unbound validates %s", async (question, rcode, answers, unprovable = undefined) => {
    const reply = await resolve(question);
    expect([reply.rcode, reply.answer.length], servers.unbound.log).toEqual([rcode, answers]);
    if (!(unprovable && method.endsWith("opt-out"))) expect(reply.flags).toContain("AD");
  });

  test("Unbound accepts the unsigned child as insecure", async () => {
    expect(await resolve("www.plain.example. A")).toMatchObject({ rcode: "NOERROR", flags: "QR RD RA" });
  });

  test("a DNAME at the apex does not hide the proofs", async () => {
    expect(await resolve("moved. TXT")).toMatchObject({ rcode: "NOERROR", flags: "QR RD RA AD" });
  });

  test.each(REFERRALS)("the referral for %s is BIND's", async (question) => {
    const ask = async ({ port }) => {
      const reply = readable(await askUdp(port, queryFor(question, DNSSEC)));
      return { ...reply, authority: reply.authority.map((line) => line.toLowerCase()).sort() };
    };
    expect(await ask(servers.parent)).toEqual(await ask(servers.bind));
  });
});
