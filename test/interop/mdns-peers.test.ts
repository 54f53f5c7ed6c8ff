import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe } from "vitest";
import { hostsOnLan, test, web } from "../support/mdns-lan.js";

const ACCEPTANCE = join(import.meta.dirname, "../../../shared/acceptance/zonecast.yaml");
const HTTP = ["_http._tcp.local."];

describe.concurrent("clients", () => {
  test("python-zeroconf and multicast-dns find the resolver instances of the acceptance configuration", async ({
    network,
    expect,
  }) => {
    const [server, client] = hostsOnLan(network, 2);
    const ports = { "_dot._tcp": 853, "_doh._tcp": 443, "_doq._udp": 8853 };
    const node = await network.multicastDns(client, "10.0.0.2");
    network.zonecast(server, ACCEPTANCE, { args: ["--mdns-interface", "eth0"] });
    await node.waitFor(/(response .* A 198\.51\.100\.1\n[\s\S]*){2}/);

    // Both announcements are over, so all that follows is question and answer.
    const python = await network.zeroconf(
      client,
      Object.keys(ports).map((type) => `${type}.local.`),
    );
    for (const [type, port] of Object.entries(ports)) {
      const instance = `Home DNS v2.0.${type}.local`;
      const [line] = await python.waitFor(new RegExp(`resolved ${instance}. .*`));
      expect(line).toContain(` router.local. ${port} 198.51.100.1,2001:db8::1:1 `);
      expect(line).toContain(" adn=dns.example.com");
      await node.ask(`${type}.local PTR`, new RegExp(`response .* PTR ${instance}\n`));
      await node.waitFor(new RegExp(`response .* ${instance} \\d+ SRV .*"port":${port},"target":"router.local"`));
    }
    await node.ask("_doh._tcp.local UNKNOWN_65", /response 10.0.0.1 _doh._tcp.local \d+ UNKNOWN_65 000106726f75746572/);
    await node.ask("router.local MX", /response .* NSEC .*"nextDomain":"router.local","rrtypes":\["A","AAAA"\]/);
    expect(node.output).not.toContain("warning");
  });

  for (const signal of ["SIGTERM", "SIGINT"]) {
    test(`Avahi and python-zeroconf see instances appear, resolve and leave on ${signal}`, async ({
      network,
      expect,
    }) => {
      const [server, first, second] = hostsOnLan(network, 3);
      const avahi = await network.avahi(first, "client");
      const browser = avahi.tool("avahi-browse", "--all", "--resolve", "--parsable", "--no-db-lookup");
      const python = await network.zeroconf(second, HTTP);
      const kept = web("Café v2.0", "nas.local", { txt: { path: "/a" }, subtypes: ["_printer"] });
      const resolvers = [{ name: "Home", host: "nas.local", adn: "dns.example", dot: {} }];
      const zonecast = network.zonecast(server, { resolvers, services: [kept, web("Brief", "nas.local")] });

      const escaped = String.raw`Caf\\195\\169\\032v2\\\.0`;
      // Avahi gives one address of either family, whichever it meets first.
      const host = "local;nas.local;(10.0.0.1|fe80::[^;]+)";
      await browser.waitFor(new RegExp(`=;eth0;IPv4;${escaped};_http._tcp;${host};80;"path=/a"`));
      await browser.waitFor(new RegExp(`=;eth0;IPv4;Home;_dot._tcp;${host};853;.*"adn=dns.example"`));
      await python.waitFor(/resolved Café v2.0._http._tcp.local. nas.local. 80 10.0.0.1\S* path=\/a/);
      await python.waitFor(/resolved Brief/);
      await avahi.tool("avahi-browse", "--parsable", "_printer._sub._http._tcp").waitFor(new RegExp(escaped));

      zonecast.configure({ resolvers, services: [kept] });
      await Promise.all([browser.waitFor(/-;eth0;IPv4;Brief;/), python.waitFor(/removed Brief/)]);
      expect(python.output).not.toContain("removed Café");

      await zonecast.stop(signal);
      await Promise.all([browser.waitFor(new RegExp(`-;eth0;IPv4;${escaped};`)), python.waitFor(/removed Café/)]);
    });
  }
});

test("the querier finds what Avahi publishes", async ({ network, expect }) => {
  const [server, client] = hostsOnLan(network, 2);
  const avahi = await network.avahi(server, "nas");
  await avahi.tool("avahi-publish", "--service", "Web", "_http._tcp", "82").waitFor(/Established/);
  const script = `
    import { multicastQuery } from "./net/multicast/query.js";
    import { parseName } from "./wire/name.js";
    import { formatRecord } from "./zone/write.js";
    const question = { name: parseName("_http._tcp.local"), type: 12, class: 1 };
    for (const record of await multicastQuery([question], { timeout: 2500 })) console.log(formatRecord(record));`;
  const cwd = join(import.meta.dirname, "../../dist");
  const output = await client.run(process.execPath, ["--input-type=module", "--eval", script], { cwd });
  expect(
    output
      .split("\n")
      .filter((line) => / (PTR|SRV|A) /.test(line))
      .sort(),
  ).toEqual([
    "Web._http._tcp.local. 120 IN SRV 0 0 82 nas.local.",
    "_http._tcp.local. 4500 IN PTR Web._http._tcp.local.",
    "nas.local. 120 IN A 10.0.0.1",
  ]);
});

describe.concurrent("contested names", () => {
  test("two zonecasts settle one name, and the loser remembers its new one", async ({ network, expect }) => {
    const [first, second, client] = hostsOnLan(network, 3);
    const python = await network.zeroconf(client, HTTP);
    const hosts = [first, second];
    const configs = [81, 82].map((port) => ({ services: [web("Web", undefined, { port })] }));
    const pair = hosts.map((host, index) => network.zonecast(host, configs[index], { hostname: "nas" }));
    const [, winner] = await python.waitFor(/resolved Web._http._tcp.local. \S+ 8(\d) 10.0.0.\1/);
    const loser = 2 - Number(winner);
    await python.waitFor(new RegExp(`resolved Web \\(2\\)._http._tcp.local. \\S+ 8${loser + 1} 10.0.0.${loser + 1}`));
    await python.waitFor(/resolved .* nas-2.local. /);

    await Promise.all(pair.map((zonecast) => zonecast.stop()));
    const node = await network.multicastDns(client, "10.0.0.3");
    network.zonecast(hosts[loser], configs[loser], { folder: pair[loser].folder, hostname: "nas" });
    const [, instance] = await node.waitFor(/response \S+ (.*) \d+ SRV /);
    expect(instance).toBe("Web (2)._http._tcp.local");
  });

  test("zonecast yields an instance and a host to Avahi", async ({ network, expect }) => {
    const [server, rival, client] = hostsOnLan(network, 3);
    const avahi = await network.avahi(rival, "nas");
    const publisher = avahi.tool("avahi-publish", "--service", "Web", "_http._tcp", "82");
    await publisher.waitFor(/Established under name 'Web'/);
    const python = await network.zeroconf(client, HTTP);
    network.zonecast(server, { services: [web("Web")] }, { hostname: "nas" });
    await python.waitFor(/resolved Web \(2\)._http._tcp.local. nas-2.local. 80 10.0.0.1/);
    await python.waitFor(/resolved Web._http._tcp.local. nas.local. 82 10.0.0.2/);
    expect(publisher.output + avahi.output).not.toMatch(/collision|conflict/i);
  });

  test("zonecast defends an instance and a host against Avahi", async ({ network, expect }) => {
    const [server, rival, client] = hostsOnLan(network, 3);
    const python = await network.zeroconf(client, HTTP);
    network.zonecast(server, { services: [web("Web")] }, { hostname: "nas" });
    await python.waitFor(/resolved Web._http._tcp.local. nas.local. 80 10.0.0.1/);
    const avahi = await network.avahi(rival, "nas");
    expect(avahi.name).toBe("nas-2.local");
    await avahi
      .tool("avahi-publish", "--service", "Web", "_http._tcp", "82")
      .waitFor(/Established under name 'Web #2'/);
    expect(python.output).not.toMatch(/removed|\(2\)/);
  });
});

describe.concurrent("Avahi on the same machine", () => {
  const config = { services: [web("Web", "nas.local")] };
  const RESOLVED = /resolved Web._http._tcp.local. nas-zonecast.local. 80 10.0.0.1/;

  async function sharedMachine(network) {
    const [server, client] = hostsOnLan(network, 2);
    // With a routable IPv6 address Avahi leaves out the link-local one, which zonecast would advertise.
    server.ip("addr add fd00::1/64 dev eth0");
    return { server, client, node: await network.multicastDns(client, "10.0.0.2") };
  }

  test("Avahi keeps the machine's name and its records when it started first", async ({ network, expect }) => {
    const { server, client, node } = await sharedMachine(network);
    const avahi = await network.avahi(server, "nas");
    const zonecast = network.zonecast(server, config, { hostname: "nas" });
    await (await network.zeroconf(client, HTTP)).waitFor(RESOLVED);
    const from = node.output.length;
    await zonecast.stop();
    await node.waitFor(/ 0 SRV /, from);
    expect(node.output.slice(from)).not.toMatch(/ nas.local 0 /);
    expect(avahi.output).not.toMatch(/conflict|goodbye/i);
  });

  test("Avahi gets the machine's name when it starts later, and zonecast takes it back when Avahi dies", async ({
    network,
    expect,
  }) => {
    const { server, client, node } = await sharedMachine(network);
    network.zonecast(server, config, { hostname: "nas" });
    // Avahi starts while zonecast is still probing and announcing.
    await node.waitFor(/query 10.0.0.1 nas.local .* fe80:/);
    const avahi = await network.avahi(server, "nas");
    await (await network.zeroconf(client, HTTP)).waitFor(RESOLVED);
    expect(avahi.name).toBe("nas.local");
    expect(avahi.output).not.toMatch(/conflict/i);
    const from = node.output.length;
    await avahi.stop("SIGKILL");
    await node.waitFor(/response 10.0.0.1 nas.local 120 AAAA fe80:/, from);
    expect((await network.avahi(server, "nas", "use-ipv6=no")).name).toBe("nas.local");
  });
});

test.concurrent("a host that is another machine's keeps its name, and its services lead to it", async ({
  network,
  expect,
}) => {
  const [server, nas, client] = hostsOnLan(network, 3);
  await network.zonecast(server, { services: [web("Web", "nas.local")] }).waitFor(/announced on/);
  const node = await network.multicastDns(client, "10.0.0.3");
  await node.ask("nas.local MX", /NSEC/);
  await sleep(2000); // the second announcement
  const avahi = await network.avahi(nas, "nas");
  expect(avahi.name).toBe("nas.local");
  await (await network.zeroconf(client, HTTP)).waitFor(/resolved Web._http._tcp.local. nas.local. 80 10.0.0.2/);
});

test.concurrent("a move between VLANs behind Avahi's reflector renames nothing", async ({ network, expect }) => {
  const [server, router] = hostsOnLan(network, 2);
  const second = network.lan().plug(router, "eth1", "10.1.0.2/24");
  await network.avahi(router, "router", "[reflector]\nenable-reflector=yes");
  const zonecast = network.zonecast(server, { services: [web("Web")] });
  await zonecast.waitFor(/announced on eth0/);
  await sleep(1500);
  server.ip("link del eth0");
  second.plug(server, "eth1", "10.1.0.1/24");
  await zonecast.waitFor(/announced on eth1/);
  expect(zonecast.output).not.toContain("is taken");
});
