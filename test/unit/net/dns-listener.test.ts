// Worker threads load JavaScript, so the listener comes from dist/.
import { execFile } from "node:child_process";
import { createSocket } from "node:dgram";
import { Resolver } from "node:dns/promises";
import { on, once } from "node:events";
import { promisify } from "node:util";
import fc from "fast-check";
import { describe, expect, onTestFinished, test } from "vitest";
import { bindError } from "../../../dist/net/bind-error.js";
import { listenDns } from "../../../dist/net/dns-listener.js";
import { APEX, askUdp, dataOf, LOOPBACK, queryFor, readable, serviceOf, zoneOf } from "../../support/answers.js";
import { mutatedQuery, VARIED_ZONE } from "../../support/mutations.js";

const onLinux = process.platform === "linux";

async function listen(options, endpoints = LOOPBACK) {
  const listener = await listenDns(endpoints, { ...serviceOf(VARIED_ZONE), ...options });
  onTestFinished(() => listener.close());
  return { listener, port: listener.endpoints[0].port };
}

async function connectUdp(port) {
  const socket = createSocket("udp4");
  onTestFinished(() => socket.close());
  socket.connect(port, "127.0.0.1");
  await once(socket, "connect");
  const replies = on(socket, "message");
  return { send: (bytes) => socket.send(bytes), next: async () => (await replies.next()).value[0] };
}

describe.each([0, 1, 2])("with %i workers", (workers) => {
  test("Node's resolver gets answers, over TCP when UDP is truncated", async () => {
    const zone = zoneOf("example.", `${APEX}www A 192.0.2.1\n$GENERATE 1-200 big A 192.0.2.$`);
    const { listener, port } = await listen({ ...serviceOf(zone), workers });
    expect(listener.engine).toMatch(workers > 0 && onLinux ? `${workers} worker thread` : "node:dgram");
    const resolver = new Resolver();
    resolver.setServers([`127.0.0.1:${port}`]);
    expect(await resolver.resolve4("www.example")).toEqual(["192.0.2.1"]);
    expect(await resolver.resolve4("big.example")).toHaveLength(200);
  });

  test("an update reaches the handler, with the client's address, and its late reply comes back", async () => {
    const handler = async (request, client) => Buffer.from(JSON.stringify({ ...client, bytes: request.length }));
    const { port } = await listen({ workers, handler });
    const update = Buffer.concat([queryFor("example. SOA", { opcode: 5 })], 5000);
    expect(JSON.parse(await askUdp(port, update))).toMatchObject({
      address: "127.0.0.1",
      transport: "udp",
      bytes: 5000,
    });
  });

  test("a port that another listener holds is a fault with a remedy", async () => {
    const { listener, port } = await listen({ workers });
    await expect(listen({ workers }, listener.endpoints)).rejects.toMatchObject({
      message: `cannot listen on 127.0.0.1:${port}: the port is in use`,
      remedy: expect.stringContaining("another port"),
    });
    await listener.close();
    await listen({ workers }, listener.endpoints);
  });

  test("so is a port that is held for UDP alone, even by a socket that would share it", async () => {
    const { listener, port } = await listen({});
    await listener.close();
    const other = createSocket({ type: "udp4", reuseAddr: true }).bind(port, "127.0.0.1");
    onTestFinished(() => other.close());
    await once(other, "listening");
    await expect(listen({ workers }, listener.endpoints)).rejects.toThrow("the port is in use");
  });

  test.each(["await listener.close()", "process.exit()"])(
    "the process ends after %s, and only workers load the FFI",
    async (ending) => {
      const script = `
      import { createRequire } from "node:module";
      import { listenDns } from "${new URL("../../../dist/net/dns-listener.js", import.meta.url)}";
      const options = { workers: ${workers}, handler() {}, data: { zones: [], codePoints: {} } };
      const listener = await listenDns(${JSON.stringify(LOOPBACK)}, options);
      console.log(Object.keys(createRequire(import.meta.url).cache).some((path) => path.includes("koffi")));
      ${ending};`;
      const args = ["--input-type=module", "-e", script];
      const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 20_000 });
      expect(stdout.trim()).toBe(String(workers > 0 && onLinux));
    },
  );
});

test("workers and node:dgram give the same bytes for valid and mutated queries", async () => {
  const paths = await Promise.all([0, 2].map(async (workers) => connectUdp((await listen({ workers })).port)));
  for (const request of fc.sample(mutatedQuery, { seed: 6, numRuns: 3000 })) {
    for (const path of paths) path.send(request);
    // A reply to one of these would show as a difference at the next.
    if (request.length < 12 || request[2] >= 0x80) continue;
    const [portable, batched] = await Promise.all(paths.map((path) => path.next()));
    expect(batched.toString("hex"), request.toString("hex")).toBe(portable.toString("hex"));
  }
});

test.runIf(onLinux)("workers swap data under load without losing a query or answering from the old", async () => {
  const version = (number) => dataOf(zoneOf("example.", `${APEX}@ TXT "${number}"`));
  const { listener, port } = await listen({ workers: 2, data: version(0) });
  const clients = await Promise.all(Array.from({ length: 6 }, () => connectUdp(port)));
  let published = 0;
  const askUntilDone = async (client) => {
    while (published < 20) {
      const atLeast = published;
      for (let burst = 0; burst < 8; burst++) client.send(queryFor("example. TXT"));
      for (let burst = 0; burst < 8; burst++) {
        const [, number] = /"(\d+)"/.exec(readable(await client.next()).answer[0]);
        expect(Number(number)).toBeGreaterThanOrEqual(atLeast);
      }
    }
  };
  const publishAll = async () => {
    for (; published < 20; published++) await listener.publish(version(published + 1));
  };
  await Promise.all([...clients.map(askUntilDone), publishAll()]);
});

test.each([
  ["EACCES", 53, "CAP_NET_BIND_SERVICE"],
  ["EADDRINUSE", 53, "systemd-resolved"],
  ["EADDRNOTAVAIL", 5300, "ip address"],
])("the remedy for %s on port %i mentions %s", (code, port, hint) => {
  expect(bindError({ address: "::1", port }, { code }).remedy).toContain(hint);
});
