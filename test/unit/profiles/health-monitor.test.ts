import { expect, onTestFinished, test, vi } from "vitest";
import { HealthMonitor } from "../../../src/profiles/resolvers/health-monitor.js";
import { parseAddress } from "../../../src/wire/address.js";
import { parseName } from "../../../src/wire/name.js";
import { fakeClock } from "../../support/fake-clock.js";
import { makeCertificate, startDoh } from "../../support/tls-peers.js";

const WRONG = "0".repeat(64);
const INTERVAL = 30_000;

/** A monitor of one DoH instance. `declare` stands for a reload. */
async function watchDoh() {
  const identity = await makeCertificate();
  const { port } = await startDoh(identity);
  const [clock, events, onChange] = [fakeClock(), [], vi.fn()];
  const monitor = new HealthMonitor({ clock, notify: ({ kind }) => events.push(kind), onChange });
  onTestFinished(() => monitor.close());
  const instance = {
    name: parseName("Home._doh._tcp.local"),
    transport: "doh",
    port,
    path: "/dns-query",
    alpn: ["h2"],
    fingerprint: identity.x509.fingerprint256.replaceAll(":", ""),
  };
  const resolver = {
    host: parseName("router.local"),
    addresses: [parseAddress("127.0.0.1")],
    health: { interval: INTERVAL / 1000, timeout: 20 },
  };
  const declare = (changes = {}) => monitor.update([{ ...resolver, instances: [{ ...instance, ...changes }] }]);
  const checked = () => vi.waitFor(() => expect(clock.pending).toBe(1), 20_000);
  return { monitor, clock, events, onChange, declare, checked };
}

test("a renewed certificate gives the resolver an interval to load it, and a failure gets a second try", async () => {
  const { clock, events, declare, checked } = await watchDoh();
  declare();
  await checked();
  clock.advance(INTERVAL - 1);
  declare({ fingerprint: WRONG });
  clock.advance(INTERVAL - 1);
  expect(clock.pending).toBe(1);
  clock.advance(1);
  await checked();
  expect(events).toEqual([]);
  clock.advance(1000);
  await checked();
  expect(events).toEqual(["instance-down"]);
});

test("a withdrawn instance is checked as soon as its declaration changes, and not for being withdrawn", async () => {
  const { clock, events, declare, checked } = await watchDoh();
  declare({ fingerprint: WRONG });
  await checked();
  declare({ fingerprint: WRONG, withdrawn: true });
  expect(clock.pending).toBe(1);
  declare({ withdrawn: true });
  await checked();
  expect(events).toEqual(["instance-down", "instance-up"]);
});

test("an instance that can no longer be checked is not kept withdrawn", async () => {
  const { monitor, clock, events, onChange, declare, checked } = await watchDoh();
  declare({ fingerprint: WRONG });
  await checked();
  declare({ alpn: ["h3"] });
  expect([monitor.withdrawn.size, clock.pending, events]).toEqual([0, 0, ["instance-down", "warning"]]);
  expect(onChange).toHaveBeenCalledTimes(2);
});
