import { createSocket } from "node:dgram";
import { Resolver } from "node:dns/promises";
import { once } from "node:events";
import { expect, onTestFinished, test, vi } from "vitest";
import { systemClock } from "../../src/common/clock.js";
import { UserError } from "../../src/common/problems.js";
import { multicastQuery } from "../../src/net/multicast/query.js";
import { startMdns } from "../../src/net/multicast/service.js";
import { A, AAAA, PTR, SERVICE, SRV, TXT, toLines, toQuestion, toRecords } from "../support/mdns-simulation.js";

const interfaces = ["loopback"];
const advertisement = { records: toRecords(SERVICE), interfaceHosts: [] };
const openSockets = () => process.getActiveResourcesInfo().filter((kind) => kind === "UDPWrap").length;

async function exclusiveSocket() {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  await once(socket, "listening");
  return socket;
}

async function start(options = {}) {
  const socket = await exclusiveSocket();
  const { port } = socket.address();
  await once(socket.close(), "close");
  const events = [];
  const service = await startMdns(advertisement, {
    interfaces,
    port,
    onEvent: (event) => events.push(event),
    ...options,
  });
  onTestFinished(() => service.close());
  const announced = (count = 1) =>
    vi.waitFor(() => expect(events.filter(({ kind }) => kind === "announced")).toHaveLength(count), 20_000);
  return { service, port, events, announced };
}

test("a query on loopback finds what the service advertises", async () => {
  const { service, port, announced } = await start();
  await announced();
  const records = await multicastQuery([toQuestion("_dot._tcp.local PTR")], { interfaces, port, timeout: 2500 });
  expect(toLines(records)).toEqual(expect.arrayContaining([PTR, SRV, TXT, A, AAAA]));
  expect(service.status().names.map(({ state }) => state)).toEqual(["announced", "announced"]);
});

test("§6.7 answers Node's own resolver", async () => {
  const { port, announced } = await start();
  await announced();
  const resolver = new Resolver();
  resolver.setServers([`127.0.0.1:${port}`]);
  expect(await resolver.resolve4("router.local", { ttl: true })).toEqual([{ address: "10.0.0.1", ttl: 10 }]);
});

test("§8 probes and announces again after the machine has slept", async () => {
  let slept = 0;
  const { announced } = await start({ clock: { ...systemClock, now: () => Date.now() + slept } });
  await announced();
  slept = 3_600_000;
  await announced(2);
});

test("waits when no interface is usable, where a query fails", async () => {
  const { service, port, events } = await start({ interfaces: ["absent0"] });
  expect([events, service.status().interfaces]).toEqual([[{ kind: "waiting" }], []]);
  await expect(multicastQuery([], { interfaces: ["absent0"], port, timeout: 1 })).rejects.toThrow(
    "no network interface",
  );
});

test("a port that cannot be shared is a Fault", async () => {
  const socket = await exclusiveSocket();
  onTestFinished(() => socket.close());
  const starting = startMdns(advertisement, { interfaces, port: socket.address().port, onEvent() {} });
  await expect(starting).rejects.toThrow(UserError);
  await expect(starting).rejects.toThrow("cannot share UDP port");
});

test("closing leaves no socket", async () => {
  const { service } = await start();
  expect(openSockets()).toBeGreaterThan(0);
  await Promise.all([service.close(), service.close()]);
  await vi.waitFor(() => expect(openSockets()).toBe(0));
});
