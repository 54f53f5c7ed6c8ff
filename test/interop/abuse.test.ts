import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { askUdp, cookieIn, queryFor, readable, withCookie } from "../support/answers.js";
import { CLI, folderWith, run, serve } from "../support/cli.js";
import { createNetwork } from "../support/namespaces.js";
import { startKnot } from "../support/peers.js";
import { ZONE_HEAD } from "../support/projects.js";
import { secretOf } from "../support/replication.js";
import { dig, keyFlag } from "../support/replication-peers.js";

const SECRET = "e5e973e5a6b2a43f48e7dc849e37bfcf";

describe.each([0, 2])("cookies, with %i workers", (workers) => {
  const start = () => {
    const config = `cookies: { secret-file: secret }
tsig: [{ name: k, secret: "${secretOf("k")}" }]
zones: [{ file: t.zone, transfer: [{ key: k }] }]
listen: { dot: "127.0.0.1:0", doq: "127.0.0.1:0", https: "127.0.0.1:0" }`;
    return serve([
      folderWith({ "zonecast.yaml": config, "t.zone": ZONE_HEAD, secret: SECRET }),
      "--workers",
      `${workers}`,
    ]);
  };

  test("Knot with the same secret accepts ours, and we accept Knot's", async () => {
    const file = join(folderWith({ "t.zone": ZONE_HEAD }), "t.zone");
    const extra = `mod-cookies:
  - id: shared
    secret: 0x${SECRET}
zone:
  - domain: t.example
    file: ${file}
    module: mod-cookies/shared`;
    const knot = await startKnot({ extra, origins: ["t.example"] });
    onTestFinished(() => knot.stop());
    const { port } = await start();
    const ask = (at, cookie, rest = {}) => askUdp(at, queryFor("t.example. SOA", { ...withCookie(cookie), ...rest }));
    const [ours, theirs] = await Promise.all(
      [port, knot.port].map(async (at) => cookieIn(await ask(at, "ab".repeat(8)))),
    );
    const spoilt = (cookie) => `cd${cookie.slice(2)}`;
    const replies = [
      ...[ours, spoilt(ours)].map((cookie) => ask(knot.port, cookie)),
      ...[theirs, spoilt(theirs)].map((cookie) => ask(port, cookie, { questions: [] })),
    ];
    const rcodes = (await Promise.all(replies)).map((reply) => readable(reply).rcode);
    expect(rcodes).toEqual(["NOERROR", "BADCOOKIE", "NOERROR", "BADCOOKIE"]);
  });

  test("dig and kdig get one on every transport, signed or not", async () => {
    const { port, started } = await start();
    const signed = keyFlag("k");
    for (const flags of [[], ["+tcp"], ["+header-only"], signed, ["+tcp", ...signed], ["+header-only", ...signed]]) {
      const output = await dig(port, "t.example SOA", ...flags);
      expect(output, flags.join(" ")).toMatch(/status: NOERROR[\s\S]*COOKIE: \w{48} \(good\)/);
      expect(output).not.toMatch(/verify|could not be validated/);
    }
    const transfer = await dig(port, "t.example AXFR", "+comments", ...signed);
    expect(transfer).toMatch(/COOKIE: \w{48}[\s\S]*XFR size: 3 records/);
    expect(transfer).not.toMatch(/verify|could not be validated/);
    for (const [kind, flag] of Object.entries({ dot: "+tls", doq: "+quic", https: "+https" })) {
      const args = ["@127.0.0.1", "-p", `${started.listen[kind][0].port}`, flag, "+cookie", "t.example", "SOA"];
      expect((await run("kdig", args)).stdout, kind).toMatch(/COOKIE: \w{48}/);
    }
  });
});

/** Sends 2,000 like queries from 20 ports, and after each round waits for a reply that another limit applies to. */
const LOAD = `
  import { createSocket } from "node:dgram";
  import { on } from "node:events";
  const [address, query] = [process.argv[1], Buffer.from(process.argv[2], "hex")];
  const marker = Buffer.from("${Buffer.from(queryFor("t.example. NS", { id: 0 })).toString("hex")}", "hex");
  const result = { whole: 0, truncated: 0, seconds: 0 };
  const began = Date.now();
  for (let round = 0; round < 20; round++) {
    const socket = createSocket(address.includes(":") ? "udp6" : "udp4");
    for (let left = 100; left > 0; left--) socket.send(query, 53, address);
    socket.send(marker, 53, address);
    for await (const [reply] of on(socket, "message")) {
      if (reply.readUint16BE(0) === 0) break;
      result[reply[2] & 2 ? "truncated" : "whole"]++;
    }
    socket.close();
  }
  console.log(JSON.stringify({ ...result, seconds: Math.ceil((Date.now() - began) / 1000) }));`;

describe.each([0, 2])("the default rate limit, with %i workers", (workers) => {
  const network = createNetwork();
  const hosts = {};
  beforeAll(async () => {
    Object.assign(hosts, { server: network.host(), client: network.host() });
    network
      .lan()
      .plug(hosts.server, "eth0", "10.0.0.1/24", "fd01::1/64")
      .plug(hosts.client, "eth0", "10.0.0.9/24", "fd01::9/64");
    await vi.waitFor(() => expect(hosts.server.ip("link show eth0")).toContain("state UP"), 10_000);
  });
  afterAll(() => network.close());

  test("holds back other hosts, but not loopback, a valid cookie or TCP", async () => {
    const flags = ["--no-mdns", "--listen", "0.0.0.0:53", "--listen", "[::]:53", "--workers", `${workers}`, "--json"];
    await hosts.server
      .start(process.execPath, [CLI, "serve", folderWith({ "t.zone": ZONE_HEAD }), ...flags])
      .waitFor(/listen/);
    const load = async (host, address, rest = {}) => {
      const query = Buffer.from(queryFor("x.t.example. A", rest)).toString("hex");
      return JSON.parse(await host.run(process.execPath, ["--input-type=module", "-e", LOAD, address, query]));
    };
    for (const address of ["10.0.0.1", "fd01::1"]) {
      const { whole, truncated, seconds } = await load(hosts.client, address);
      expect(whole).toBeGreaterThanOrEqual(1000);
      expect(whole).toBeLessThanOrEqual(1000 + 200 * seconds);
      // Every second one slips, counting afresh each second.
      expect(Math.abs(truncated - (2000 - whole) / 2)).toBeLessThanOrEqual(seconds + 1);

      const overTcp = await hosts.client.run("dig", ["-r", `@${address}`, "+tcp", "y.t.example"]);
      expect(overTcp).toContain("status: NXDOMAIN");
      const [, cookie] = /COOKIE: (\w+)/.exec(overTcp);
      expect(await load(hosts.client, address, withCookie(cookie))).toMatchObject({ whole: 2000 });
    }
    for (const address of ["127.0.0.1", "::1"])
      expect(await load(hosts.server, address)).toMatchObject({ whole: 2000 });
  });
});
