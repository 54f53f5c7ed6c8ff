// The settings that `export` writes for clients. test/interop/lan-*.test.ts gives them to the real programs.
import { expect, test } from "vitest";
import { parse } from "yaml";
import { folderWith, zonecast } from "../support/cli.js";

const HOME = { name: "Home", adn: "dns.example.com", addresses: ["192.0.2.1", "2001:db8::1"], dot: true };

function exported(resolver, ...args) {
  const config = { mdns: { interfaces: ["loopback"] }, resolvers: [{ ...HOME, ...resolver }] };
  return zonecast(["export", ...args], folderWith({ "zonecast.yaml": JSON.stringify(config) }));
}

test("stamps are those of draft-denis-dns-stamps and of the public list of resolvers", async () => {
  // The draft's own DoH example has a zero byte too many, where the length of the host name belongs.
  const all = ["dnssec", "no-logs", "no-filter"].flatMap((name) => ["--property", name]);
  const doh = await exported(
    { adn: "dns.cloudflare.com", addresses: ["1.0.0.1"], dot: false, doh: true },
    "stamp",
    ...all,
  );
  expect(doh.stdout).toBe("sdns://AgcAAAAAAAAABzEuMC4wLjEAEmRucy5jbG91ZGZsYXJlLmNvbQovZG5zLXF1ZXJ5\n");
  // Test vector 3, up to its optional bootstrap addresses.
  const flags = ["--property", "no-logs", "--property", "no-filter"];
  const dot = await exported({ adn: "dot.example.com", addresses: ["192.0.2.1"] }, "stamp", ...flags);
  expect(dot.stdout).toBe("sdns://AwYAAAAAAAAACTE5Mi4wLjIuMQAPZG90LmV4YW1wbGUuY29t\n");
});

test("a stamp has the port with the name, and an IPv6 address in brackets", async () => {
  const { stdout } = await exported({ addresses: ["2001:db8::1"], doq: { port: 8853 } }, "stamp", "--transport", "doq");
  expect(Buffer.from(stdout.slice("sdns://".length), "base64url").toString("latin1")).toBe(
    `\x04${"\0".repeat(8)}\x0d[2001:db8::1]\0\x14dns.example.com:8853`,
  );
});

test("systemd-resolved and Stubby get each address with the port and the name", async () => {
  const resolver = { dot: { port: 8853 }, name: 'A "name" \u2028 \\' };
  const [resolved, stubby] = await Promise.all(["resolved", "stubby"].map((format) => exported(resolver, format)));
  expect(resolved.stdout).toMatch(/^# [ -~]*"\n\[Resolve\]\n/);
  expect(resolved.stdout).toContain("\nDNS=192.0.2.1:8853#dns.example.com [2001:db8::1]:8853#dns.example.com\n");
  expect(parse(stubby.stdout).upstream_recursive_servers).toEqual(
    HOME.addresses.map((address) => ({ address_data: address, tls_port: 8853, tls_auth_name: HOME.adn })),
  );
});

test("odhcpd gets the form of its README, and no value that it would cut", async () => {
  const { stdout, stderr } = await exported({ priority: 100, doh: { port: 8443, path: "/q" } }, "odhcpd");
  expect([stdout, stderr]).toEqual([
    `\tlist dnr '100 dns.example.com 2001:db8::1,192.0.2.1 alpn=dot'
\tlist dnr '100 dns.example.com 2001:db8::1,192.0.2.1 alpn=h2 port=8443 dohpath=/q{?dns}'\n`,
    "",
  ]);
  const cut = await exported({ doh: { port: 8443, path: "/q?a=b" } }, "odhcpd");
  expect([cut.stdout.includes("h2"), cut.stderr]).toEqual([false, expect.stringContaining('cuts a value at "="')]);
});

test.each([
  [{ dot: { port: 8853 } }, ["apple"], "DoT on port 853"],
  [{ dot: false, doh: true }, ["resolved"], "DoT, an ADN and an address"],
  [{ adn: undefined, fingerprint: "ab".repeat(32) }, ["unbound"], "add `adn`"],
  [{}, ["stubby", "--resolver", "Office"], "choose from Home"],
  [{ addresses: [] }, ["stubby", "--interface", "absent0"], "absent0 has no address"],
])("says what is missing from %j for %j", async (resolver, args, remedy) => {
  expect(await exported(resolver, ...args)).toEqual({ status: 1, stdout: "", stderr: expect.stringContaining(remedy) });
});

test.each([
  [["--export", "stubby", "--adn", "a.example"], "add --connect"],
  [["--connect", "--export", "stubby"], "which one you trust"],
  [["--connect", "--export", "bind", "--adn", "a.example"], "use one of resolved"],
])("discover resolvers %j is wrong usage", async (args, remedy) => {
  const result = await zonecast(["discover", "resolvers", "--mdns-interface", "loopback", ...args]);
  expect(result).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(remedy) });
});
