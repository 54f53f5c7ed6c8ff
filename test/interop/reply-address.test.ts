// dig drops a reply that comes from another address than the one it asked.
import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { createNetwork } from "../support/namespaces.js";

const dist = (path) => new URL(`../../dist/${path}`, import.meta.url);
const serve = (workers, endpoints) => `
  import { Authority } from "${dist("authority/authority.js")}";
  import { listenDns } from "${dist("net/dns-listener.js")}";
  const data = { zones: [], codePoints: {} };
  const authority = new Authority(data);
  const handler = (request, { transport }) => authority.respond(request, transport);
  await listenDns(${JSON.stringify(endpoints)}, { workers: ${workers}, data, handler, onError: console.error }).then(
    () => console.log("listening"),
    (fault) => console.log(fault.message),
  );`;

describe.each([0, 2])("with %i workers", (workers) => {
  const network = createNetwork();
  const hosts = {};
  const node = (endpoints) => ["--input-type=module", "-e", serve(workers, endpoints)];
  const dig = (address, ...options) => hosts.client.run("dig", ["-r", `@${address}`, "+tries=1", "x.", ...options]);

  beforeAll(async () => {
    Object.assign(hosts, { server: network.host(), client: network.host() });
    network
      .lan()
      .plug(hosts.server, "eth0", "10.0.0.1/24", "10.0.0.2/24", "fd01::1/64", "fd01::2/64", "fe80::1/64", "fe80::2/64")
      .plug(hosts.client, "eth0", "10.0.0.9/24", "fd01::9/64", "fe80::9/64");
    await vi.waitFor(() => expect(hosts.server.ip("link show eth0")).toContain("state UP"), 10_000);
    const wildcards = ["0.0.0.0", "::"].map((address) => ({ address, port: 53 }));
    await hosts.server.start(process.execPath, node(wildcards)).waitFor(/listening/);
  });
  afterAll(() => network.close());

  test.each(["10.0.0.1", "10.0.0.2", "fd01::1", "fd01::2", "fe80::1%eth0", "fe80::2%eth0"])(
    "a wildcard listener replies from %s, to queries and to what the main thread handles",
    async (address) => {
      expect(await dig(address)).toContain("status: REFUSED");
      expect(await dig(address, "+opcode=15")).toContain("status: NOTIMP");
    },
  );

  test("and from an address that was added later", async () => {
    hosts.server.ip("addr add 10.0.0.3/24 dev eth0");
    expect(await dig("10.0.0.3", "+tries=10", "+timeout=1")).toContain("status: REFUSED");
  });

  test("an address that the machine lacks, and a privileged port, are explained", async () => {
    const missing = await hosts.client.run(process.execPath, node([{ address: "10.0.0.77", port: 53 }]));
    expect(missing).toContain("cannot listen on 10.0.0.77:53: this machine has no such address");
    const unprivileged = ["--bounding-set=-net_bind_service", process.execPath];
    const denied = await hosts.client.run("setpriv", [...unprivileged, ...node([{ address: "::1", port: 53 }])]);
    expect(denied).toContain("cannot listen on [::1]:53: ports below 1024 are privileged");
  });
});
