import dnsPacket from "dns-packet";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { queryPackets } from "../../../src/mdns/packets.js";
import { QueryCache } from "../../../src/mdns/query-cache.js";
import { Flag } from "../../../src/wire/codes.js";
import { fakeClock } from "../../support/fake-clock.js";
import {
  A,
  AAAA,
  answersOf,
  flush,
  goodbye,
  LEGACY,
  PEER,
  PTR,
  probesOf,
  responsesOf,
  SERVICE,
  SRV,
  simulate,
  TXT,
  toLines,
  toPacket,
  toQuestion,
  toRecords,
  withTtl,
} from "../../support/mdns-simulation.js";

const longTxt = (strings) =>
  `big.local. 120 IN TXT ${Array(strings)
    .fill(`"${"x".repeat(255)}"`)
    .join(" ")}`;
const occurrences = (bytes, text) => Buffer.from(bytes).toString("latin1").split(text).length - 1;

describe("packets", () => {
  test("§18 sends ID zero and no flags but QR and AA, whatever the query had", () => {
    const simulation = simulate();
    const [probe] = simulation.run(5000);
    simulation.hear({
      id: 7,
      flags: Flag.AA | Flag.RD | Flag.RA | 0x40 | Flag.AD | Flag.CD,
      questions: ["router.local A"],
    });
    expect([...probe.bytes.subarray(0, 4)]).toEqual([0, 0, 0, 0]);
    expect([...simulation.run(0)[0].bytes.subarray(0, 4)]).toEqual([0, 0, 0x84, 0]);
  });

  test("§18 heeds a response whatever its ID and flags", () => {
    const simulation = simulate([A]);
    simulation.run(125);
    simulation.hear({
      id: 7,
      flags: Flag.QR | Flag.TC | Flag.RD | Flag.RA | 0x40 | Flag.AD | Flag.CD,
      answers: [AAAA],
    });
    expect(simulation.names()).toEqual(["router-2.local."]);
  });

  test("§18.3 and §18.11 ignore a message with an opcode or a response code", () => {
    const simulation = simulate().settle();
    for (const header of [{ opcode: 5 }, { rcode: 3 }]) {
      simulation.hear({ ...header, questions: ["router.local A"] });
      simulation.hear({ ...header, flags: Flag.QR, answers: ["router.local. 120 IN A 10.0.0.2"] });
    }
    expect(simulation.run(2000)).toEqual([]);
  });

  test("§6.1 heeds a message that holds an NSEC it cannot parse", () => {
    const simulation = simulate([A]);
    simulation.run(125);
    const packet = toPacket({ flags: Flag.QR, answers: [AAAA, "x.local. 120 IN NSEC y.local. A"] });
    packet[packet.length - 2] = 40; // the bitmap's length
    simulation.responder.receive("eth0", packet, PEER);
    expect(simulation.names()).toEqual(["router-2.local."]);
  });

  test("§18.14 compresses owners, PTR and SRV in a way that dns-packet reads", () => {
    const [{ bytes }] = responsesOf(simulate().run(900));
    expect(["local", "Home", "router"].map((label) => occurrences(bytes, label))).toEqual([1, 1, 1]);
    expect(dnsPacket.decode(Buffer.from(bytes)).answers.slice(1, 3)).toMatchObject([
      { type: "PTR", data: "Home._dot._tcp.local" },
      { type: "SRV", flush: true, data: { port: 853, target: "router.local" } },
    ]);
  });

  test("§18.14 does not compress SVCB, nor SRV in a legacy response", () => {
    const simulation = simulate([...SERVICE, "Home._dot._tcp.local. 120 IN SVCB 1 router.local."]).settle();
    simulation.ask("Home._dot._tcp.local SVCB");
    simulation.ask("Home._dot._tcp.local SRV", LEGACY);
    const [legacy, multicast] = simulation.run(0);
    expect(occurrences(legacy.bytes, "\x03\x55\x06router\x05local\0")).toBe(1);
    expect(occurrences(multicast.bytes, "\0\x01\x06router\x05local\0")).toBe(1);
  });

  test("§18.14 reads a compressed SRV as the same record", () => {
    const [{ bytes }] = responsesOf(simulate([A, SRV]).run(900));
    const simulation = simulate([A, SRV]).settle();
    simulation.hear({ questions: ["Home._dot._tcp.local SRV", "router.local A"] });
    simulation.responder.receive("eth0", bytes, PEER);
    expect(simulation.run(2000)).toEqual([]);
  });

  test("§17 splits probes, announcements and goodbyes at the MTU", () => {
    const lines = Array.from({ length: 100 }, (_, index) =>
      [SRV, TXT].map((line) => line.replace("Home", `N${index}`)),
    ).flat();
    const simulation = simulate(lines, { links: { eth0: { packetBytes: 1232 } } });
    const packets = simulation.run(900);
    simulation.responder.close();
    const goodbyes = simulation.run(0);
    expect(Math.max(...[...packets, ...goodbyes].map(({ bytes }) => bytes.length))).toBeLessThanOrEqual(1232);
    expect(answersOf(packets)).toEqual(lines.map(flush));
    expect(answersOf(goodbyes)).toEqual(expect.arrayContaining(lines.map(goodbye).map(flush)));
    expect(probesOf(packets).flatMap(({ authorities }) => authorities)).toEqual([...lines, ...lines, ...lines]);
    for (const { questions, authorities } of probesOf(packets)) {
      expect(authorities.map((line) => line.split(" ")[0])).toEqual(questions.flatMap((name) => [name, name]));
    }
  });

  test("§17 sends a record longer than the MTU alone", () => {
    const packets = simulate([A, longTxt(8), "big.local. 120 IN A 10.0.0.7"]).run(900);
    const long = packets.filter(({ bytes }) => bytes.length > 1452);
    expect(long.map((packet) => packet.answers.length + packet.authorities.length + packet.additionals.length)).toEqual(
      [1, 1, 1, 1],
    );
    expect(answersOf(packets)).toHaveLength(3);
  });

  test("§17 leaves out a record that would pass 9000 bytes, with a warning", () => {
    const simulation = simulate([A, longTxt(35)]);
    expect(answersOf(simulation.run(900))).toEqual([flush(A)]);
    expect(simulation.events[0]).toEqual({ kind: "warning", message: expect.stringContaining("big.local") });
  });

  test("§17 ignores a packet of more than 9000 bytes", () => {
    const simulation = simulate().settle();
    simulation.hear({ questions: ["router.local A"], additionals: [longTxt(36)] });
    expect(simulation.run(2000)).toEqual([]);
  });

  test("survives damaged packets", () => {
    const valid = toPacket({
      questions: ["router.local ANY"],
      answers: [PTR, SRV],
      authorities: [A, "x.local. 9 IN NSEC x.local. A"],
    });
    const damage = fc.array(fc.tuple(fc.nat(valid.length - 1), fc.nat(255)), { maxLength: 4 });
    const simulation = simulate().settle();
    fc.assert(
      fc.property(damage, fc.boolean(), fc.boolean(), (changes, response, legacy) => {
        const packet = Uint8Array.from(valid);
        packet[2] = response ? 0x84 : 0;
        for (const [at, value] of changes) packet[at] = value;
        simulation.responder.receive("eth0", packet, { ...PEER, legacy });
        simulation.run(100);
      }),
      { numRuns: 2000 },
    );
    simulation.run(20_000);
    simulation.ask("_dot._tcp.local PTR");
    expect(answersOf(simulation.run(2000))).toHaveLength(1);
  });
});

describe("querier", () => {
  const BROWSE = toQuestion("_dot._tcp.local PTR");
  function gathering() {
    const clock = fakeClock();
    const gatherer = new QueryCache(clock, [BROWSE]);
    const hear = (answers, from, flags = Flag.QR) =>
      gatherer.receive(toPacket({ flags, answers }), { ...PEER, ...from });
    return { clock, gatherer, hear };
  }

  test("gathers the answers and what they lead to, once each and without the cache-flush bit", () => {
    const { gatherer, hear } = gathering();
    hear([flush(A), "stranger.local. 120 IN A 10.0.0.9"]);
    for (const _ of [1, 2]) hear([PTR, flush(SRV)]);
    expect(toLines(gatherer.records)).toEqual([A, PTR, SRV]);
  });

  test("honours goodbyes and the cache-flush bit", () => {
    const { clock, gatherer, hear } = gathering();
    const moved = "router.local. 120 IN A 10.0.0.9";
    hear([PTR, SRV, TXT, A]);
    clock.advance(1001);
    hear([goodbye(TXT), flush(moved)]);
    expect(toLines(gatherer.records)).toEqual([PTR, SRV, moved]);
  });

  test("ignores unicast, other ports and the known answers of queries", () => {
    const { gatherer, hear } = gathering();
    hear([PTR], { via: "10.0.0.1" });
    hear([PTR], LEGACY);
    hear([PTR], {}, 0);
    expect(gatherer.records).toEqual([]);
  });

  test("§10.2 lists known answers with the TTL that is left and no cache-flush bit", () => {
    const { clock, gatherer, hear } = gathering();
    hear([flush(PTR), SRV, withTtl(PTR.replace("Home", "Brief"), 3)]);
    clock.advance(2000);
    expect(toLines(gatherer.knownAnswers)).toEqual([withTtl(PTR, 4498)]);
  });

  test("continues a long list of known answers in packets after a TC", () => {
    const known = toRecords(Array.from({ length: 100 }, (_, index) => PTR.replace("Home", `Instance${index}`)));
    const packets = queryPackets([BROWSE], known, 1452).map((bytes) => dnsPacket.decode(Buffer.from(bytes)));
    expect(packets.map(({ flag_tc, questions }) => [flag_tc, questions.length])).toEqual([
      [true, 1],
      [false, 0],
    ]);
    expect(packets.flatMap(({ answers }) => answers)).toHaveLength(100);
  });
});
