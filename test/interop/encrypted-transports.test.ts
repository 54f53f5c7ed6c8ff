import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createSecureContext } from "node:tls";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { launchServer, ROOT, run, writeFiles } from "../support/cli.js";
import { openTls } from "../support/encrypted.js";
import { ZONE_HEAD } from "../support/projects.js";

const SECRET = Buffer.alloc(32, 7).toString("base64");
const KEY = ["-y", `hmac-sha256:xfer:${SECRET}`];
const PROJECT = {
  "zonecast.yaml": `listen: { dot: 127.0.0.1:0, doq: 127.0.0.1:0, https: 127.0.0.1:0 }
tsig: [{ name: xfer, secret: "${SECRET}" }]
zones: [{ file: t.zone, dnssec: true, transfer: [{ key: xfer }] }]`,
  "t.zone": `${ZONE_HEAD}www A 192.0.2.1\n$GENERATE 1-600 h$ TXT "${"x".repeat(100)}"\n`,
};
/** kdig's TLS options select TCP, so +quic must come after them. */
const TRANSPORTS = { "+tls": "dot", "+https": "https", "+https-get": "https", "+quic": "doq" };

const folder = mkdtempSync(join(tmpdir(), "zonecast-"));
const ca = join(folder, ".zonecast", "self-signed.pem");
let server: Awaited<ReturnType<typeof launchServer>>;

beforeAll(async () => {
  writeFiles(folder, PROJECT);
  server = await launchServer([folder]);
});

afterAll(async () => {
  await server?.stop();
  rmSync(folder, { recursive: true });
});

const portOf = (kind) => server.started.listen[kind][0].port;

async function kdig(transport, ...args) {
  const trust = transport in TRANSPORTS ? [`+tls-ca=${ca}`, "+tls-hostname=localhost"] : [];
  const where = ["@127.0.0.1", "-p", String(portOf(TRANSPORTS[transport] ?? "dns"))];
  const { status, stdout, stderr } = await run("kdig", [...where, ...trust, transport, "+timeout=20", ...args]);
  expect([status, stderr]).toEqual([0, ""]);
  return stdout;
}

const validate = (ds, text) =>
  run("/usr/bin/python3", [join(ROOT, "test/support/validate-answer.py"), "t.example.", ds, text]);

describe("kdig", () => {
  test.each(Object.keys(TRANSPORTS))(
    "%s gets padded answers that validate, several on a connection",
    async (transport) => {
      const questions = ["t.example DNSKEY", "www.t.example A", "t.example NS", "zzz.t.example A"].join(" ").split(" ");
      const text = await kdig(transport, "+dnssec", "+keepopen", ...questions);
      expect([...text.matchAll(/Received (\d+) B/g)].map(([, size]) => size % 468)).toEqual([0, 0, 0, 0]);
      const [ds] = server.started.zones[0].ds;
      const { stdout, stderr } = await validate(ds, text);
      expect(stderr).toBe("");
      expect(stdout.split("\n")).toEqual(
        expect.arrayContaining(["t.example. DNSKEY", "www.t.example. A", "t.example. SOA", "www.t.example. NSEC"]),
      );
      expect((await validate(ds, text.replace("192.0.2.1", "192.0.2.2"))).stderr).toContain("ValidationFailure");
    },
  );

  test.each(["+tls", "+https", "+quic"])("%s verifies the TSIG of a padded answer", async (transport) => {
    const text = await kdig(transport, ...KEY, "www.t.example", "A");
    expect(text).toMatch(/PADDING: \d+ B.*192\.0\.2\.1.*TSIG\s+hmac-sha256\..*NOERROR/s);
  });

  test.each(["+tls", "+quic"])("%s transfers the zone as TCP does", async (transport) => {
    const transfer = async (way) => (await kdig(way, ...KEY, "t.example", "AXFR")).match(/^\S+\s+\d+\s+IN\s.*/gm);
    const records = await transfer(transport);
    expect(records.length).toBeGreaterThan(2400);
    expect(records).toEqual(await transfer("+tcp"));
  });
});

test("dig and curl get answers over TLS, HTTP/2 and HTTP/1.1", async () => {
  for (const transport of ["+tls", "+https", "+https-get"]) {
    const where = ["@127.0.0.1", "-p", String(portOf(TRANSPORTS[transport]))];
    expect((await run("dig", [...where, transport, `+tls-ca=${ca}`, "+short", "www.t.example"])).stdout).toBe(
      "192.0.2.1\n",
    );
  }
  const query = Buffer.from("\0\0\0\0\0\x01\0\0\0\0\0\0\x03www\x01t\x07example\0\0\x01\0\x01").toString("base64url");
  for (const version of ["1.1", "2"]) {
    const url = `https://127.0.0.1:${portOf("https")}/dns-query?dns=${query}`;
    const { stdout } = await run("curl", ["-si", "--noproxy", "*", `--http${version}`, "--cacert", ca, url], {
      encoding: "latin1",
    });
    expect(stdout).toMatch(new RegExp(`^HTTP/${version} 200.*max-age=300.*\xc0\0\x02\x01$`, "s"));
  }
});

async function openTcp(port) {
  const socket = connect(port, "127.0.0.1").on("error", () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, "connect");
  return socket;
}

const secureContext = createSecureContext();
const openSecure = (port) => openTls(port, { secureContext });
const HALF_A_HELLO = "\x16\x03\x01\x3f\xff";

test.each([
  [
    "dns",
    [
      [openTcp, ""],
      [openTcp, "\xff\xff"],
    ],
  ],
  [
    "dot",
    [
      [openTcp, ""],
      [openTcp, HALF_A_HELLO],
      [openSecure, ""],
      [openSecure, "\xff\xff"],
    ],
  ],
  [
    "https",
    [
      [openTcp, ""],
      [openTcp, HALF_A_HELLO],
      [openSecure, ""],
      [openSecure, "GET / HTTP/1.1\r\nX: "],
    ],
  ],
])("1,100 idle or slow connections to `%s` do not stop answers to others", async (kind, behaviours) => {
  const held = [];
  const hold = async (_, index) => {
    const [open, opening] = behaviours[index % behaviours.length];
    const socket = (await open(portOf(kind))).resume();
    socket.write(opening, "latin1");
    held.push({ socket, isSlow: opening !== "" });
  };
  const stillOpen = () => held.filter(({ socket }) => !socket.closed).length;
  while (held.length < 1100) await Promise.all(Array.from({ length: 100 }, hold));
  for (const { socket, isSlow } of held) if (isSlow) socket.write("a");
  const answers = ["+notcp", "+tcp", "+tls", "+https", "+quic"].map((way) => kdig(way, "+short", "www.t.example"));
  expect(await Promise.all(answers)).toEqual(Array(5).fill("192.0.2.1\n"));
  expect(stillOpen()).toBeGreaterThanOrEqual(1000);
  expect(stillOpen()).toBeLessThanOrEqual(1024);
});
