import { join } from "node:path";
import { expect, onTestFinished } from "vitest";
import { folderWith } from "./cli.js";
import { createNetwork } from "./namespaces.js";

/** The host's addresses, which decide the order of the results and what ADDRCONFIG leaves out. */
export const NETWORKS = {
  "loopback alone": [],
  IPv4: ["10.0.0.1/24"],
  "both families": ["10.0.0.1/24", "fd00::1/64", "2001:db8:1::1/64"],
};

/** Runs `node` in a namespace of its own, where the system's resolver asks 127.0.0.1. Resolves with its output. */
export async function runBesideResolver(node: string, args: string[], addresses: string[] = []) {
  const network = createNetwork();
  onTestFinished(network.close);
  const host = network.host();
  const hasIpv6 = addresses.some((address) => address.includes(":"));
  if (!hasIpv6) host.sysctl("net/ipv6/conf/default/disable_ipv6", 1);
  if (addresses.length > 0) {
    network.lan().plug(host, "eth0", ...addresses);
    host.ip("route add default via 10.0.0.254");
    if (hasIpv6) host.ip("route add 2000::/3 via fd00::fe");
  }
  const files = {
    "resolv.conf": "nameserver 127.0.0.1\nsearch .\noptions timeout:1 attempts:1\n",
    "nsswitch.conf": "hosts: files dns\nservices: files\n",
    hosts: "127.0.0.1 localhost\n::1 localhost\n",
  };
  const mounts = Object.keys(files).map((file) => `mount --bind ${file} /etc/${file}`);
  const script = [...mounts, 'exec "$@"'].join(" && ");
  return host.run("sh", ["-c", script, "sh", node, ...args], {
    cwd: folderWith(files),
    maxBuffer: 2 ** 26,
    timeout: 100_000,
  });
}

/** `library` is the file of `zonecast/testing`. */
export async function compareLookups(node: string, library: string, addresses: string[]) {
  const script = join(import.meta.dirname, "lookup-cases.js");
  const { own, installed } = JSON.parse(
    await runBesideResolver(node, ["--no-deprecation", script, library], addresses),
  );
  expect(own['promise ["lookup","four.t.test",4]']).toEqual({ address: "10.0.0.7", family: 4 });
  expect(own.dropped.rejected.code).toBe("EAI_AGAIN");
  expect(installed).toEqual(own);
}
