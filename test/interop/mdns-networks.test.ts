import { describe } from "vitest";
import { hostsOnLan, test, web } from "../support/mdns-lan.js";

const CONFIG = { services: [web("Web", "nas.local")] };
const HTTP = ["_http._tcp.local."];
const announced = (address) => new RegExp(`response \\S+ nas.local 120 A ${address}\n`);
const twice = ({ source }) => new RegExp(`(${source}[\\s\\S]*){2}`);

/** Node as it is where the optional package koffi is missing or cannot load. */
const WITHOUT_FFI = { NODE_OPTIONS: "--no-addons" };

const dig = (host, server, ...words) =>
  host.run("dig", ["-p", "5353", `@${server}`, "+short", "+tries=1", "+time=2", ...words]).catch(() => "no reply");

async function capture(host, filter) {
  const tcpdump = host.start("tcpdump", ["-Z", "root", "-lnv", "--immediate-mode", "-i", "eth0", filter]);
  await tcpdump.waitFor(/listening on/);
  return tcpdump;
}

/** A server with eth0 at 10.0.0.1 and `device` at 10.1.0.1, and a listening client on each LAN. */
async function twoLans(network, device = "eth1", secondClient = "10.1.0.2") {
  const [server, first] = hostsOnLan(network, 2);
  const second = network.host();
  network.lan().plug(server, device, "10.1.0.1/24").plug(second, "eth0", `${secondClient}/24`);
  const clients = await Promise.all([
    network.multicastDns(first, "10.0.0.2"),
    network.multicastDns(second, secondClient),
  ]);
  return { server, first, second, clients };
}

describe.concurrent("real networks", () => {
  for (const [how, env] of [
    ["with", {}],
    ["without", WITHOUT_FFI],
  ]) {
    test(`two LANs never learn each other's addresses, ${how} koffi`, async ({ network, expect }) => {
      const { server, clients } = await twoLans(network);
      server.ip("addr add fd00::1/64 dev eth0");
      server.ip("addr add fd01::1/64 dev eth1");
      network.zonecast(server, CONFIG, { env });
      for (const [index, client] of clients.entries()) await client.waitFor(twice(announced(`10.${index}.0.1`)));
      await clients[0].ask("nas.local MX", /NSEC/);
      await clients[1].ask("nas.local AAAA", /AAAA fd01::1/);
      expect(clients[0].output).not.toMatch(/10\.1\.0\.|fd01:/);
      expect(clients[1].output).not.toMatch(/10\.0\.0\.|fd00:|NSEC/);
    });
  }

  test("§11 answers a multicast query from a foreign subnet, on the link that it came from", async ({
    network,
    expect,
  }) => {
    // The second client's address belongs to the subnet of the first LAN.
    const { server, clients } = await twoLans(network, "eth1", "10.0.0.3");
    server.sysctl("net/ipv4/conf/all/rp_filter", 0);
    network.zonecast(server, CONFIG);
    await clients[0].waitFor(twice(announced("10.0.0.1")));
    await clients[1].ask("nas.local MX", /NSEC/);
    await clients[0].ask("nas.local A", announced("10.0.0.1"));
    expect(clients[0].output).not.toContain("NSEC");
  });

  test("§11 sends with IP TTL 255, and ignores unicast from off the link", async ({ network, expect }) => {
    const [server, client] = hostsOnLan(network, 2);
    server.ip("addr add fd00::1/64 dev eth0");
    server.ip("route add default via 10.0.0.2");
    for (const address of ["fd00::2/64", "10.9.0.2/32"]) client.ip(`addr add ${address} dev eth0`);
    const tcpdump = await capture(client, "udp src port 5353");
    network.zonecast(server, CONFIG);
    await tcpdump.waitFor(/\.5353 > ff02::fb.5353: .*Cache flush/);
    expect(await dig(client, "10.0.0.1", "nas.local")).toBe("10.0.0.1\n");
    expect(await dig(client, "fd00::1", "nas.local")).toBe("10.0.0.1\n");
    expect(await dig(client, "10.0.0.1", "-b", "10.9.0.2", "nas.local")).toBe("no reply");
    await tcpdump.waitFor(/> fd00::2\./);
    expect(new Set(tcpdump.output.match(/\b(ttl|hlim) \d+/g))).toEqual(new Set(["ttl 255", "hlim 255"]));
  });

  test("an address change is followed", async ({ network }) => {
    const [server, client] = hostsOnLan(network, 2);
    const node = await network.multicastDns(client, "10.0.0.2");
    network.zonecast(server, CONFIG);
    await node.waitFor(announced("10.0.0.1"));
    server.ip("addr del 10.0.0.1/24 dev eth0");
    server.ip("addr add 10.0.0.9/24 dev eth0");
    await node.waitFor(/query 10.0.0.9 nas.local 120 A 10.0.0.9\n/);
    await (await network.zeroconf(client, HTTP)).waitFor(
      /resolved Web._http._tcp.local. nas.local. 80 10.0.0.9(,fe80\S+)?\n/,
    );
  });

  test("waits for a network, and follows an interface that appears, flaps, vanishes and returns", async ({
    network,
    expect,
  }) => {
    const [server, client, lan] = [network.host(), network.host(), network.lan()];
    lan.plug(client, "eth0", "10.0.0.2/24");
    const node = await network.multicastDns(client, "10.0.0.2");
    const zonecast = network.zonecast(server, CONFIG);
    await zonecast.waitFor(/waiting/i);
    // As on a real machine, an IPv6 address is listed before it can be used.
    server.sysctl("net/ipv6/conf/default/accept_dad", 1);
    const plug = () => lan.plug(server, "eth0", "10.0.0.1/24");
    const changes = [
      plug,
      () => ["down", "up"].map((state) => server.ip(`link set eth0 ${state}`)),
      () => [server.ip("link del eth0"), plug()],
    ];
    for (const change of changes) {
      const from = node.output.length;
      change();
      await node.waitFor(/query 10.0.0.1 nas.local .* fe80:[\s\S]*response 10.0.0.1 nas.local 120 AAAA fe80:/, from);
    }
    expect(await zonecast.stop()).toBe(0);
  });

  test("an IPv6-only link works", async ({ network }) => {
    const [server, first, second] = [network.host(), network.host(), network.host()];
    network
      .lan()
      .plug(server, "eth0", "fd00::1/64")
      .plug(first, "eth0", "fd00::2/64")
      .plug(second, "eth0", "fd00::3/64");
    const zonecast = network.zonecast(server, CONFIG);
    const python = await network.zeroconf(first, HTTP, "V6Only");
    await python.waitFor(/resolved Web._http._tcp.local. nas.local. 80 fd00::1,fe80:/);
    const browser = (await network.avahi(second, "client")).tool("avahi-browse", "-rpk", "_http._tcp");
    await browser.waitFor(/=;eth0;IPv6;Web;_http._tcp;local;nas.local;(fd00::1|fe80:\S+);80/);
    await zonecast.stop();
    await Promise.all([python.waitFor(/removed Web/), browser.waitFor(/-;eth0;IPv6;Web/)]);
  });

  test("skips a container bridge, and advertises an address override", async ({ network, expect }) => {
    const { server, clients } = await twoLans(network, "docker0");
    network.zonecast(server, { ...CONFIG, mdns: { addresses: ["10.7.7.7"] } });
    await clients[0].waitFor(twice(announced("10.7.7.7")));
    expect(clients[0].output).not.toMatch(/ A 10\.0|AAAA fe80/);
    expect(clients[1].output).toBe("listening\n");
  });

  test("§17 keeps within a small MTU", async ({ network, expect }) => {
    const [server, client] = hostsOnLan(network, 2);
    server.ip("link set eth0 mtu 1280");
    const tcpdump = await capture(client, "ip6[6] = 44 or ip[6:2] & 0x3fff != 0 or udp port 5353");
    network.zonecast(server, { services: Array.from({ length: 60 }, (_, index) => web(`Web ${index}`, "nas.local")) });
    await tcpdump.waitFor(/> ff02::fb.5353: .*Cache flush.* A 10.0.0.1/);
    expect(tcpdump.output).not.toMatch(/frag|flags \[\+\]/);
  });

  for (const [how, env] of [
    ["with", {}],
    ["without", WITHOUT_FFI],
  ]) {
    test(`on loopback only, nothing leaves and nothing from the LAN is heard, ${how} koffi`, async ({
      network,
      expect,
    }) => {
      const [server, client] = hostsOnLan(network, 2);
      server.ip("route add default via 10.0.0.2");
      const tcpdump = await capture(client, "(udp or igmp) and not src host 10.0.0.2");
      const [local, remote] = await Promise.all([
        network.multicastDns(server, "127.0.0.1"),
        network.multicastDns(client, "10.0.0.2"),
      ]);
      const zonecast = network.zonecast(server, { ...CONFIG, mdns: { interfaces: ["loopback"] } }, { env });
      await local.waitFor(twice(announced("127.0.0.1")));
      expect(await dig(client, "10.0.0.1", "nas.local")).toBe("no reply");
      expect(tcpdump.output).not.toMatch(/ > /);

      // Once another program joins the group on eth0, the kernel takes in the LAN's queries.
      const neighbour = await network.multicastDns(server, "10.0.0.1");
      remote.child.stdin.write("nas.local MX\n");
      await dig(client, "224.0.0.251", "-b", "10.0.0.2", "nas.local");
      await local.ask("nas.local A", announced("127.0.0.1"));
      await zonecast.stop();
      expect(local.output + neighbour.output).not.toMatch(/ 120 NSEC /);
      expect(tcpdump.output).not.toMatch(/\.5353 > /);
    });
  }

  test("§6.7 answers a query that is routed to loopback, where Linux gives it no source address", async ({
    network,
    expect,
  }) => {
    const host = network.host();
    host.ip("route add 224.0.0.0/4 dev lo");
    await network.zonecast(host, { ...CONFIG, mdns: { interfaces: ["loopback"] } }).waitFor(/announced on lo/);
    const ask = `import dns.message, dns.query
print(dns.query.udp(dns.message.make_query("nas.local", "A"), "224.0.0.251", 10, 5353).answer[0])`;
    expect(await host.run("/usr/bin/python3", ["-c", ask])).toBe("nas.local. 10 IN A 127.0.0.1\n");
  });
});

describe.concurrent("declared services", () => {
  async function announcement(network, name) {
    const [server, client] = hostsOnLan(network, 2);
    const node = await network.multicastDns(client, "10.0.0.2");
    network.zonecast(server, { services: [web(name, "nas.local")] });
    await node.waitFor(twice(announced("10.0.0.1")));
    return node.output;
  }

  test("§10 gives declared services the recommended TTLs", async ({ network, expect }) => {
    const ttls = (await announcement(network, "Web")).match(/ \d+ (PTR|TXT|SRV|A) /g).map((text) => text.trim());
    expect(new Set(ttls)).toEqual(new Set(["4500 PTR", "4500 TXT", "120 SRV", "120 A"]));
  });

  test("§16 sends a declared name as precomposed UTF-8", async ({ network, expect }) => {
    expect(await announcement(network, "Cafe\u0301")).toContain(" PTR Caf\u00e9._http._tcp.local");
  });
});

describe.concurrent("unusual interfaces", () => {
  test("IPv6 works on br_lan, and a deprecated address is withdrawn", async ({ network, expect }) => {
    const [server, client] = [network.host(), network.host()];
    network.lan().plug(server, "br_lan", "fd00::1/64", "fd00::9/64").plug(client, "eth0", "fd00::2/64");
    network.zonecast(server, CONFIG);
    const python = await network.zeroconf(client, HTTP, "V6Only");
    await python.waitFor(/resolved Web.* fd00::1,fd00::9,fe80:/);
    server.ip("addr change fd00::9/64 dev br_lan preferred_lft 0");
    await expect
      .poll(() => dig(client, "fd00::1", "nas.local", "AAAA"), { timeout: 20_000 })
      .toMatch(/^(?!.*fd00::9).*fd00::1/s);
  });

  test("§6.7 answers the peer of a /32 address that another interface has too", async ({ network, expect }) => {
    const [server, first] = hostsOnLan(network, 2);
    const second = network.host();
    network.lan().plug(server, "wlan0").plug(second, "eth0", "10.0.0.3/24");
    server.ip("addr add 10.0.0.1 peer 10.0.0.3/32 dev wlan0");
    const node = await network.multicastDns(second, "10.0.0.3");
    await network.zonecast(server, CONFIG).waitFor(twice(/announced on/));
    await node.ask("nas.local MX", /NSEC/);
    for (const client of [first, second]) expect(await dig(client, "10.0.0.1", "nas.local")).toBe("10.0.0.1\n");
  });

  test("§4 answers a reverse look-up, and follows the host name", async ({ network, expect }) => {
    const [server, client] = hostsOnLan(network, 2);
    const zonecast = network.zonecast(server, { services: [web("Web")] }, { hostname: "before" });
    const reverse = () => expect.poll(() => dig(client, "10.0.0.1", "-x", "10.0.0.1"), { timeout: 20_000 });
    await reverse().toBe("before.local.\n");
    await server.run("nsenter", ["--uts", "--target", String(zonecast.child.pid), "hostname", "after"]);
    await reverse().toBe("after.local.\n");
    expect(await dig(client, "10.0.0.1", "Web._http._tcp.local", "SRV")).toBe("0 0 80 after.local.\n");
  });
});
