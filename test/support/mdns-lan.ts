import { test as plainTest } from "vitest";
import { createMdnsNetwork } from "./mdns-peers.js";

/** A test that gets a `network` of its own. */
export const test = plainTest.extend({
  network: async ({ task: _ }, use) => {
    const network = createMdnsNetwork();
    await use(network);
    await network.close();
  },
});

/** Hosts whose eth0 is on one LAN, at 10.0.0.1, 10.0.0.2 and so on. */
export function hostsOnLan(network, count) {
  const lan = network.lan();
  return Array.from({ length: count }, (_, index) => {
    const host = network.host();
    lan.plug(host, "eth0", `10.0.0.${index + 1}/24`);
    return host;
  });
}

export const web = (name, host, more = {}) => ({ name, type: "_http._tcp", host, port: 80, ...more });
