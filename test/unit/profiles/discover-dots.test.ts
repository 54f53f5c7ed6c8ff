import { describe, expect, test } from "vitest";
import { discoverDots } from "../../../src/api/discover.js";
import { decodeDhcp4, decodeDhcp6 } from "../../../src/profiles/dots/dhcp-options.js";
import { inSrvOrder } from "../../../src/profiles/service-lookup.js";
import { Type } from "../../../src/wire/codes.js";
import { parseName } from "../../../src/wire/name.js";
import { FIGURE_8, FIGURE_9, FIGURE_10, rowsOf, serveRecords, TABLE_1 } from "../../support/discovery.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
/** RFC 8973 Figure 4. */
const NAME = "04646f7473 076578616d706c65 03636f6d 00";
const DOTS = parseName("dots.example.com");
const V6 = "20010db8012203000000000000000001";

async function discover(zone, options = {}, fails = undefined) {
  return discoverDots("example.net", { server: await serveRecords("example.net", zone, fails), ...options });
}

describe("DHCP options", () => {
  test.each([
    ["a name and addresses", `9312 ${NAME} 9408 c0000202 c0000201`, DOTS, ["192.0.2.2", "192.0.2.1"]],
    ["the cookie, padding, other options and the end", `63825363 00 350105 9312 ${NAME} ff 9404`, DOTS, []],
    ["only the first instance of the name", `9312 ${NAME} 9303 016100`, DOTS, []],
    ["only the first of two names", `9315 ${NAME} 016100`, DOTS, []],
    ["addresses split anywhere (RFC 3396)", "9403 c00002 9405 01c0000202", undefined, ["192.0.2.1", "192.0.2.2"]],
    ["no loopback or multicast", "9410 7f000001 e00000fb efffffff a9fe0001", undefined, ["169.254.0.1"]],
    ["no compressed name and no partial address", "9304 0161c000 9405 c000020101", undefined, []],
  ])("DHCPv4: %s", (_, bytes, name, addresses) => expect(decodeDhcp4(hex(bytes))).toEqual({ name, addresses }));

  test.each([
    ["a name and an address", `008d0012 ${NAME} 008e0010 ${V6}`, DOTS, ["2001:db8:122:300::1"]],
    ["only the first instance", `008e0010 ${V6} 008e0010 ${V6.replace(/1$/, "2")}`, undefined, ["2001:db8:122:300::1"]],
    ["no loopback or multicast", `008e0020 ${"1".padStart(32, "0")} ${"ff02".padEnd(32, "0")}`, undefined, []],
    [
      "mapped IPv4",
      `008e0020 ${"ffffc0000201".padStart(32, "0")} ${"ffff7f000001".padStart(32, "0")}`,
      undefined,
      ["192.0.2.1"],
    ],
  ])("DHCPv6: %s", (_, bytes, name, addresses) => expect(decodeDhcp6(hex(bytes))).toEqual({ name, addresses }));

  test("a cut option is an error", () => {
    for (const bytes of ["93", "9305 0161"]) expect(() => decodeDhcp4(hex(bytes))).toThrow("cut short");
    for (const bytes of ["00", "008d00", "008d0005 01"]) expect(() => decodeDhcp6(hex(bytes))).toThrow("cut short");
  });
});

describe("the order of methods", () => {
  const dhcp4 = hex(`9312 ${NAME} 9404 c0000201`);
  const all = FIGURE_8 + FIGURE_10.replace(/^[ab] .*$/gm, "");

  test.each([
    ["configuration", { peer: "peer.example", peerAddresses: ["192.0.2.7"], dhcp4 }, "192.0.2.7", "peer.example"],
    ["dhcp", { dhcp4 }, "192.0.2.1", "dots.example.com"],
    ["dhcp", { dhcp4: hex("9404 c0000201") }, "192.0.2.1", "192.0.2.1"],
  ])("%s with addresses needs no lookup", async (method, options, address, referenceIdentifier) => {
    const report = await discover(all, options);
    expect(report).toMatchObject({ method, steps: [{ check: method }] });
    expect(report.peers[0]).toEqual({ protocol: "udp", address, port: 4646, channel: "signal", referenceIdentifier });
  });

  test("S-NAPTR follows DHCP that gives nothing valid, and precedes DNS-SD", async () => {
    const report = await discover(all, { dhcp4: hex("9404 7f000001") });
    expect([report.method, rowsOf(report)]).toEqual(["s-naptr", TABLE_1]);
    expect(report.peers[0].referenceIdentifier).toBe("example.net");
  });

  test("a name alone goes to S-NAPTR, else to its addresses", async () => {
    expect(rowsOf(await discover(FIGURE_8, { peer: "example.net" }))).toEqual(TABLE_1);
    const direct = await discover(FIGURE_9, { peer: "b.example.net", callHome: true });
    expect(rowsOf(direct)).toEqual(["udp 2001:db8::2 - signal", "tcp 2001:db8::2 - signal"]);
  });

  test("addresses need a name", () =>
    expect(discover("", { peerAddresses: ["192.0.2.1"] })).rejects.toThrow("need a name"));
});

describe("S-NAPTR", () => {
  test.each([
    [
      "backtracks from a loop and a dead end",
      `@ NAPTR 1 1 "" DOTS:data.tcp "" x\nx NAPTR 1 1 "" DOTS:data.tcp "" @\nx NAPTR 2 1 "s" DOTS:data.tcp "" none\n@ NAPTR 2 1 "A" dots:DATA.tcp "" h`,
      ["tcp 192.0.2.1 443 data"],
    ],
    ["never switches protocol", `@ NAPTR 1 1 "" DOTS:data.tcp "" x\nx NAPTR 1 1 "a" DOTS:signal.udp "" h`, []],
    [
      "reads several protocols in one rule",
      `@ NAPTR 1 1 "a" DOTS:signal.tcp:x:data.tcp "" h`,
      ["tcp 192.0.2.1 4646 signal", "tcp 192.0.2.1 443 data"],
    ],
    [
      "skips other flags, services and a null SRV",
      `@ NAPTR 1 1 "u" DOTS:data.tcp "" h\n@ NAPTR 1 1 "a" SIP:data.tcp "" h\n@ NAPTR 2 1 "s" DOTS:data.tcp "" s\ns SRV 0 0 0 .`,
      [],
    ],
  ])("%s", async (_, zone, rows) => {
    const report = await discover(`${zone}\nh A 192.0.2.1`);
    expect([report.outcome, rowsOf(report)]).toEqual([rows.length > 0 ? "found" : "nothing-published", rows]);
  });

  test("a failed lookup is not reported as an absence", async () => {
    expect((await discover(FIGURE_8, {}, ({ type }) => type === Type.AAAA)).outcome).toBe("unreachable");
  });

  test("RFC 8973 §4: a method that fails leads on to the next", async () => {
    const zone = "_dots-data._tcp PTR a._dots-data._tcp\na._dots-data._tcp SRV 0 0 443 h\nh A 192.0.2.1";
    const report = await discover(zone, {}, ({ type }) => type === Type.NAPTR);
    expect(report).toMatchObject({ outcome: "found", method: "dns-sd" });
  });

  test("stops at the limit of peers", async () => {
    const zone = `@ NAPTR 1 1 "s" DOTS:data.tcp "" s\n$GENERATE 1-40 s SRV "0 0 $ h"\n$GENERATE 1-40 h A 192.0.2.$`;
    expect((await discover(zone)).failure.check).toBe("limit");
  });
});

test("RFC 2782: priority first, then in proportion to weight", () => {
  const records = [
    [1, 90],
    [0, 1],
    [0, 3],
  ].map(([priority, weight]) => ({ priority, weight, port: 1, target: DOTS }));
  const orders = [0.1, 0.3, 0.5, 0.7, 0.9].map((draw) =>
    inSrvOrder(records, () => draw)
      .map(({ weight }) => weight)
      .join(),
  );
  expect(orders).toEqual(["1,3,90", "1,3,90", "3,1,90", "3,1,90", "3,1,90"]);
});
