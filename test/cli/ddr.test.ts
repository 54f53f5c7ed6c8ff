// What the DNS listener says for DDR (RFC 9462 §4). test/interop/lan-settings.test.ts asks it with kdig.
import { expect, test } from "vitest";
import { folderWith, zonecast } from "../support/cli.js";

const HOME = { name: "Home", adn: "dns.example.com", dot: true, ddr: true };
const listen = { dns: ["127.0.0.1:5300"] };
const zones = [{ name: "example.com", ns: ["ns.example.net"] }];
const run = (command, config) => zonecast([command], folderWith({ "zonecast.yaml": JSON.stringify(config) }));

test.each([
  [{ listen, resolvers: [HOME] }, "no address hints"],
  [{ zones, resolvers: [{ ...HOME, addresses: ["192.0.2.1"] }] }, "dns.example.com., which has no address"],
])("check warns of %j", async (config, warning) => {
  expect(await run("check", config)).toMatchObject({ status: 0, stderr: expect.stringContaining(warning) });
});

test("DDR's own addresses are its hints and the ADN's, and leave the host with each interface's", async () => {
  const { stdout, stderr } = await run("print", {
    listen,
    resolvers: [{ ...HOME, ddr: { addresses: ["192.0.2.1"] } }],
  });
  expect(stdout).toMatch(/^_dns\.resolver\.arpa\..* ipv4hint=192\.0\.2\.1$/m);
  expect(stdout).toMatch(/^dns\.example\.com\.\s.*A\s192\.0\.2\.1$/m);
  expect([stdout.includes("has the addresses of each interface"), stderr]).toEqual([true, ""]);
});
