// Keys from BIND's and ldns's tools, and zones that those tools, NSD and Unbound then judge.
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { Flag } from "../../src/wire/codes.js";
import { askUdp, edns, queryFor } from "../support/answers.js";
import { filesIn, folderWith, run, serve, writeFiles, zonecast } from "../support/cli.js";
import { startUnbound } from "../support/peers.js";
import { zoneFile } from "../support/signing.js";

const ZONE = "example.test";
const OUT = `out/zones/${ZONE}.zone`;
const BODY = `deep.below.empty A 127.0.0.2
*.wild TXT wild
Mixed.Case MX 10 ns
away NS ns.away
ns.away A 127.0.0.3
far.off.only NS elsewhere.invalid.
moved DNAME wild`;

const project = (dnssec = "true", more = "") =>
  folderWith({
    "zonecast.yaml": `zones:\n  - { name: ${ZONE}, file: zone, dnssec: ${dnssec} }\n${more}`,
    zone: zoneFile(BODY),
    child: zoneFile(),
  });

async function tool(cwd, line) {
  const [program, ...args] = line.split(/ +/);
  const { status, stdout, stderr } = await (program === "zonecast" ? zonecast(args, cwd) : run(program, args, { cwd }));
  expect(status, `${line}\n${stdout}${stderr}`).toBe(0);
  return stdout.trim();
}

const keygen = (cwd, flags, zone = ZONE) => tool(cwd, `dnssec-keygen -q -a ${flags} ${zone}`);
const dsData = (text) =>
  text
    .trim()
    .split(/\sDS\s/)[1]
    .toUpperCase();

async function expectSignedUnder(cwd, key) {
  const ds = await tool(cwd, `dnssec-dsfromkey -2 ${key}.key`);
  writeFiles(cwd, { anchor: `${ds}\n` });
  await tool(cwd, "zonecast sign");
  expect(dsData(readFileSync(join(cwd, `out/ds/${ZONE}.ds`), "utf8"))).toBe(dsData(ds));
  await tool(cwd, `ldns-verify-zone -k anchor ${OUT}`);
  await tool(cwd, `dnssec-verify -z -o ${ZONE} ${OUT}`);
}

test.each(["RSASHA256", "RSASHA512", "ECDSAP256SHA256", "ECDSAP384SHA384", "ED25519"])(
  "a zone that BIND signed with split %s keys moves in under its DS, and rolls",
  async (algorithm) => {
    const cwd = project();
    const [ksk, zsk] = [await keygen(cwd, `${algorithm} -f KSK`), await keygen(cwd, algorithm)];
    await tool(cwd, `dnssec-signzone -q -S -o ${ZONE} -f signed zone`);
    copyFileSync(join(cwd, "signed"), join(cwd, "zone"));
    await tool(cwd, `zonecast keys import ${ZONE} ${ksk}.key ${ksk}.private ${zsk}.private`);
    await tool(cwd, `zonecast keys rotate ${ZONE}`);
    await expectSignedUnder(cwd, ksk);
    expect(readFileSync(join(cwd, OUT), "utf8").match(/ IN DNSKEY /g)).toHaveLength(3);
  },
);

test("a combined key from ldns takes the place of a generated one only when asked to", async () => {
  const cwd = project();
  await tool(cwd, "zonecast sign");
  const key = await tool(cwd, `ldns-keygen -k -a ECDSAP256SHA256 ${ZONE}`);
  expect((await zonecast(["keys", "import", ZONE, key], cwd)).stderr).toContain("add --replace");
  await tool(cwd, `zonecast keys import ${ZONE} ${key} --replace`);
  await expectSignedUnder(cwd, key);
  const before = filesIn(cwd);
  await tool(cwd, `zonecast keys import ${ZONE} ${key}`);
  expect(filesIn(cwd)).toEqual(before);
});

test("keys that cannot be used are refused, and nothing is stored", async () => {
  const cwd = project();
  const [good, mismatched] = [await keygen(cwd, "ECDSAP256SHA256 -f KSK"), await keygen(cwd, "ECDSAP256SHA256")];
  copyFileSync(join(cwd, `${good}.private`), join(cwd, `${mismatched}.private`));
  writeFiles(cwd, { "junk.key": "example.test. DNSKEY what" });
  const cases = [
    [mismatched, "is not the private half of"],
    [await keygen(cwd, "ECDSAP256SHA256", "other.test"), "is a key of other.test., not of example.test."],
    [await keygen(cwd, "ED448"), "cannot sign with algorithm 16"],
    [await keygen(cwd, "ED25519"), "different algorithms"],
    [await tool(cwd, `dnssec-revoke ${await keygen(cwd, "ECDSAP256SHA256 -f KSK")}`), "is revoked"],
    ["junk.key", "junk.key does not hold one DNSKEY record"],
    ["absent.key", "cannot read absent.key"],
  ];
  const before = filesIn(cwd);
  for (const [file, message] of cases) {
    const result = await zonecast(["keys", "import", ZONE, good, file], cwd);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
  }
  expect(filesIn(cwd)).toEqual(before);
});

test("RFC 9276: the NSEC3 chain is the one that BIND makes, also where a name is another's hash", async () => {
  const cwd = project("{ nsec3: true }");
  const hashed = (await tool(cwd, `nsec3hash - 1 0 ns.${ZONE}`)).split(" ")[0];
  writeFiles(cwd, { zone: zoneFile(`${BODY}\n${hashed} TXT here`) });
  await tool(cwd, "zonecast sign");
  await tool(cwd, `ldns-verify-zone ${OUT}`);
  await tool(cwd, `nsd-checkzone ${ZONE} ${OUT}`);
  await keygen(cwd, "ECDSAP256SHA256 -f KSK -P sync now");
  await tool(cwd, `dnssec-signzone -q -S -z -3 - -H 0 -O full -o ${ZONE} -f signed zone`);
  const chain = async (file) =>
    (await tool(cwd, `ldns-read-zone -z -c ${file}`)).toLowerCase().match(/^.*\tnsec3\t.*$/gm);
  expect(await chain(OUT)).toEqual(await chain("signed"));
});

test.each(["true", "{ nsec3: true }"])(
  "with dnssec: %s, Unbound validates a child from its parent's DS",
  async (dnssec) => {
    const children = `  - { name: child.${ZONE}, file: child, dnssec: ${dnssec} }\n  - { name: plain.${ZONE}, file: child }\n`;
    const cwd = project(dnssec, children);
    const { port } = await serve(["--workers", "0"], cwd);
    const { zones } = JSON.parse(await tool(cwd, "zonecast keys list --json"));
    const origins = [ZONE, `child.${ZONE}`, `plain.${ZONE}`];
    const unbound = await startUnbound({ upstreamPort: port, origins, anchors: zones[0].ds });
    onTestFinished(() => unbound.stop());
    const verdict = async (question) => {
      const reply = await askUdp(unbound.port, queryFor(question, { flags: Flag.RD, edns: edns({ dnssecOk: true }) }));
      return [reply[3] & 0xf, (reply[3] & Flag.AD) !== 0];
    };
    for (const name of ["ns.child", "empty", "x.wild", "x.moved"]) {
      expect(await verdict(`${name}.${ZONE}. TXT`), name).toEqual([0, true]);
    }
    for (const name of ["missing", "missing.child"])
      expect(await verdict(`${name}.${ZONE}. A`), name).toEqual([3, true]);
    expect(await verdict(`ns.plain.${ZONE}. A`)).toEqual([0, false]);
  },
);
