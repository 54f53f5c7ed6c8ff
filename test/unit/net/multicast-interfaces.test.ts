import { networkInterfaces } from "node:os";
import { expect, test, vi } from "vitest";
import { isInSubnet, listInterfaces, selectInterfaces } from "../../../src/net/multicast/interfaces.js";
import { parseAddress } from "../../../src/wire/address.js";

vi.mock("node:os");

const LANS = ["eth0", "wlan0", "en0", "br0", "br-lan", "veth0", "Wi-Fi"];
const VIRTUAL = ["docker0", "br-0123456789ab", "veth1a2b3c4", "virbr0", "tun0", "utun3", "wg0", "vEthernet (WSL)"];

const info = (overrides) => [{ address: "10.0.0.1", netmask: "255.255.254.0", mac: "02:00:00:5e:00:01", ...overrides }];

function selected(rules) {
  networkInterfaces.mockReturnValue({
    ...Object.fromEntries([...LANS, ...VIRTUAL].map((name) => [name, info()])),
    lo: info({ internal: true }),
    office: info({ mac: "00:00:00:00:00:00" }),
  });
  return selectInterfaces(listInterfaces(), rules).map(({ name }) => name);
}

test("skips loopback, container bridges and tunnels by default", () => {
  expect(selected({})).toEqual(LANS);
});

test("an allow list takes names, wildcards and loopback, whatever their kind", () => {
  expect(selected({ interfaces: ["loopback", "w*0", "office", "vEthernet (WSL)", "et", "e.h0"] })).toEqual([
    "wlan0",
    "wg0",
    "vEthernet (WSL)",
    "lo",
    "office",
  ]);
});

test("the deny list wins", () => {
  expect(selected({ exclude: ["br*", "Wi-Fi"] })).toEqual(["eth0", "wlan0", "en0", "veth0"]);
  expect(selected({ interfaces: ["e*"], exclude: ["eth0"] })).toEqual(["en0"]);
});

test("§11 compares a source with the subnet under its mask", () => {
  networkInterfaces.mockReturnValue({ eth0: info() });
  const [own] = listInterfaces()[0].addresses;
  const sources = ["10.0.1.255", "10.0.2.0", "a00:1::"];
  expect(sources.map((source) => isInSubnet(parseAddress(source), own))).toEqual([true, false, false]);
});
