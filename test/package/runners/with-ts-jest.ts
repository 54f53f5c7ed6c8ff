// Type-checked by ts-jest, and run in Jest's realm, where Node's errors and buffers are of foreign classes.
import { lookup } from "node:dns/promises";
import { once } from "node:events";
import { createServer } from "node:https";
import type { AddressInfo } from "node:net";
import { expect, jest, test } from "@jest/globals";
import { discoverAgent, InputError as RootInputError } from "zonecast";
import { type Fixture, InputError, startFixture } from "zonecast/testing";

let dns: Fixture;

test("signing, certificates, every listener and discovery work", async () => {
  const config = {
    zones: [{ name: "t.test", ns: ["localhost"], dnssec: true }],
    agents: [{ name: "a.t.test", addresses: ["127.0.0.1"], versions: [{ version: "1" }] }],
  };
  const secure = await startFixture({ config, dot: true, doq: true, https: true, clock: new Date() });
  const { trustAnchors, ca, dotPort, doqPort, httpsPort } = secure;
  const at = (scheme: string, port: number): string => `${scheme}://127.0.0.1:${port}`;
  const servers = [secure.server, at("tls", dotPort), at("quic", doqPort), `${at("https", httpsPort)}/dns-query`];
  for (const server of servers) {
    expect(await discoverAgent("a.t.test", { server, trustAnchors, ca })).toMatchObject({ dnssec: "secure" });
  }
  await secure.close();
  expect(await discoverAgent("a.t.test", { server: servers[1], ca })).toMatchObject({ outcome: "unreachable" });
  await expect(startFixture({ records: "nonsense" })).rejects.toBeInstanceOf(InputError);
  expect(InputError).toBe(RootInputError);
}, 60_000);

test("fetch reaches a made-up HTTPS name", async () => {
  dns = await startFixture({ records: "shop.test A 127.0.0.1", passthrough: [/^real\.test$/] });
  await dns.install({ trustCa: true });
  const shop = createServer(await dns.certificateFor("shop.test"), (_, response) => response.end("open"));
  await once(shop.listen(0, "127.0.0.1"), "listening");
  const response = await fetch(`https://shop.test:${(shop.address() as AddressInfo).port}/`);
  expect(await response.text()).toBe("open");
  shop.close().closeAllConnections();
}, 60_000);

test("fake timers stop neither a change, nor a delay, nor closing", async () => {
  jest.useFakeTimers();
  await dns.replace({ name: "shop.test", type: "A", data: "127.0.0.2" });
  dns.fault({ delay: 20 });
  expect(await lookup("shop.test")).toEqual({ address: "127.0.0.2", family: 4 });
  await dns.close();
  jest.useRealTimers();
});
