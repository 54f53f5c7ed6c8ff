import { describe, expect, test } from "vitest";
import { parseAddress } from "../../../src/wire/address.js";
import {
  A,
  AAAA,
  answersOf,
  ENUMERATION,
  flush,
  goodbye,
  NEIGHBOUR,
  PEER,
  PTR,
  probesOf,
  responsesOf,
  SERVICE,
  SRV,
  simulate,
  TXT,
  timesOf,
  withTtl,
} from "../../support/mdns-simulation.js";

const ANNOUNCEMENT = [ENUMERATION, PTR, ...[SRV, TXT, A, AAAA].map(flush)];
const withoutNsec = (lines) => lines.filter((line) => !line.includes(" NSEC "));

describe("announcing", () => {
  test("§8.3 announces twice, a second apart, and then stays silent", () => {
    const simulation = simulate();
    expect(timesOf(responsesOf(simulation.run(86_400_000)))).toEqual([875, 1875]);
    expect(simulation.clock.pending).toBe(0);
  });

  test("§10.2 sets the cache-flush bit on unique records only", () => {
    const svcb = "_dot._tcp.local. 120 IN SVCB 1 router.local.";
    expect(answersOf(simulate([...SERVICE, svcb]).run(900))).toEqual([...ANNOUNCEMENT, svcb]);
  });

  test("§8.3 does not count a defence as an announcement", () => {
    const simulation = simulate([A]);
    simulation.run(1175);
    simulation.hear({ questions: ["router.local ANY"], authorities: [AAAA] });
    expect(timesOf(simulation.run(5000))).toEqual([0, 1000]);
  });

  test("§8.4 announces only a changed record, with no probe and no goodbye", () => {
    const simulation = simulate().settle();
    const changed = TXT.replace("dns.example", "new.example");
    simulation.update([ENUMERATION, PTR, SRV, changed, A, AAAA]);
    expect(simulation.run(5000)).toMatchObject(
      [0, 1000].map((at) => ({ at, answers: [flush(changed)], additionals: [] })),
    );
  });

  test("§8.4 sends nothing for a reload that changes nothing", () => {
    const simulation = simulate().settle();
    simulation.update(SERVICE.toReversed());
    expect(simulation.run(5000)).toEqual([]);
  });

  test("§8.4 says goodbye to old shared data before announcing the new", () => {
    const [before, after] = [1, 2].map((priority) => `_dot._tcp.local. 120 IN SVCB ${priority} router.local.`);
    const simulation = simulate([before]).settle();
    simulation.update([after]);
    expect(answersOf(simulation.run(500))).toEqual([goodbye(before), after]);
  });

  test("§8.4 probes for a name that a reload adds, and for no other", () => {
    const simulation = simulate([A, AAAA]).settle();
    simulation.update(SERVICE);
    const packets = simulation.run(900);
    expect(probesOf(packets).map(({ questions }) => questions)).toEqual(Array(3).fill(["Home._dot._tcp.local."]));
    expect(answersOf(packets)).toEqual([ENUMERATION, PTR, flush(SRV), flush(TXT)]);
  });

  test("§8.4 replaces an NSEC that denies a new type", () => {
    const simulation = simulate([A]).settle();
    simulation.update([A, AAAA]);
    expect(answersOf(simulation.run(0))).toContain("!router.local. 120 IN NSEC router.local. A AAAA");
  });

  test("§8.4 announces at most ten updates of a record in a minute", () => {
    const version = (number) => `x.local. 120 IN TXT "${number}"`;
    const simulation = simulate([version(0)]).settle();
    const announced = [];
    for (let number = 1; number <= 12; number++) {
      simulation.update([version(number)]);
      announced.push(simulation.run(3000).length > 0);
    }
    expect(announced).toEqual([...Array(10).fill(true), false, false]);
    expect(simulation.run(24_000)).toMatchObject([{ at: 24_000, answers: [flush(version(12))] }]);
  });

  test("§10.1 says goodbye to removed records, and no longer answers for them", () => {
    const simulation = simulate().settle();
    simulation.ask("_dot._tcp.local PTR");
    simulation.update([A, AAAA]);
    simulation.ask("Home._dot._tcp.local SRV");
    expect(withoutNsec(answersOf(simulation.run(5000)))).toEqual(
      [ENUMERATION, PTR, flush(SRV), flush(TXT)].map(goodbye),
    );
  });

  test("§10.1 says goodbye to everything on closing, and leaves no timer", () => {
    const simulation = simulate();
    simulation.run(900);
    simulation.ask("_dot._tcp.local PTR QU");
    simulation.responder.close();
    expect(withoutNsec(answersOf(simulation.run(0)))).toEqual(ANNOUNCEMENT.map(goodbye));
    expect(simulation.clock.pending).toBe(0);
  });

  test("§10.1 says no goodbye to what it never announced", () => {
    const simulation = simulate();
    simulation.run(700);
    simulation.responder.close();
    expect(simulation.run(5000)).toEqual([]);
  });

  test("§6.6 corrects another responder's short TTL, and rescues a record from its goodbye", () => {
    const simulation = simulate().settle();
    simulation.respond([withTtl(PTR, 2250)]);
    expect(simulation.run(2000)).toEqual([]);
    simulation.respond([withTtl(PTR, 2249), goodbye(ENUMERATION)]);
    expect(answersOf(simulation.run(0))).toEqual([PTR, ENUMERATION]);
  });

  test("§12 leaves out a zone's SOA and NS records", () => {
    const apex = ["local. 60 IN SOA a.local. b.local. 1 2 3 4 5", "local. 60 IN NS a.local."];
    expect(answersOf(simulate([...apex, A]).run(900))).toEqual([flush(A)]);
  });

  test("a declared TTL of zero does not become a goodbye", () => {
    expect(answersOf(simulate([withTtl(A, 0)]).run(900))).toEqual([flush(A)]);
  });
});

describe("several links", () => {
  const twoLinks = (options) =>
    simulate([SRV], {
      hosts: ["router.local"],
      links: { eth0: { addresses: ["10.0.0.1", "fd00::1", "fe80::1"] }, eth1: { addresses: ["10.1.0.1"] } },
      ...options,
    });
  const on = (link, packets) => packets.filter((packet) => packet.link === link);
  const ETH1_A = "!router.local. 120 IN A 10.1.0.1";

  test("§6.2 gives each link all of its own addresses and no others, for 120 seconds", () => {
    const packets = twoLinks().run(900);
    expect(answersOf(on("eth0", packets))).toEqual([SRV, A, AAAA, "router.local. 120 IN AAAA fe80::1"].map(flush));
    expect(answersOf(on("eth1", packets))).toEqual([flush(SRV), ETH1_A]);
  });

  test("an address override replaces every link's own", () => {
    const packets = twoLinks({ addresses: [parseAddress("10.1.0.1")] }).run(900);
    expect(answersOf(on("eth0", packets))).toEqual([flush(SRV), ETH1_A]);
  });

  test("§14 renames on every link after a conflict on one", () => {
    const simulation = twoLinks({ machine: "router.local" });
    simulation.run(125);
    simulation.respond(["router.local. 120 IN A 10.1.0.2"], { link: "eth1" });
    expect(answersOf(on("eth0", simulation.run(900)))).toContain("!router-2.local. 120 IN A 10.0.0.1");
  });

  test("§14 settles when two of its links are bridged", () => {
    const simulation = twoLinks({
      links: { eth0: { addresses: ["10.0.0.1"] }, eth1: { addresses: ["10.1.0.1"] } },
      onSend: ({ link, bytes }) =>
        simulation.clock.after(2, () =>
          simulation.responder.receive(link === "eth0" ? "eth1" : "eth0", bytes, { ...PEER, ...NEIGHBOUR }),
        ),
    });
    expect(timesOf(on("eth0", simulation.run(60_000)))).toEqual([125, 375, 625, 875, 1875]);
    // The answer on eth1 flushes eth0's address from the caches, so eth0 repeats it, and there it ends.
    simulation.ask("router.local A", { link: "eth1" });
    expect(simulation.run(60_000)).toMatchObject([{ answers: [ETH1_A] }, { link: "eth0", at: 2, answers: [flush(A)] }]);
  });

  test("§8 probes and announces again when a link changes, and says goodbye to a kind of address that has gone", () => {
    const simulation = twoLinks().settle();
    simulation.links.eth1.addresses = [parseAddress("fd00::1")];
    simulation.responder.attach("eth1", simulation.links.eth1);
    const packets = simulation.run(900);
    expect(on("eth0", packets)).toEqual([]);
    expect(timesOf(probesOf(packets))).toEqual([125, 375, 625]);
    expect(withoutNsec(answersOf(packets))).toEqual(["router.local. 0 IN A 10.1.0.1", flush(SRV), flush(AAAA)]);
  });

  test("a link that vanishes falls silent", () => {
    const simulation = twoLinks();
    simulation.run(200);
    simulation.responder.detach("eth0");
    expect(on("eth0", simulation.run(5000))).toEqual([]);
  });

  test("§20 announces in both families, and answers in the one that asked", () => {
    const simulation = simulate([A, AAAA], { links: { eth0: { families: [4, 6] } } });
    expect(simulation.run(5000).map(({ family }) => family)).toEqual(Array(5).fill([4, 6]).flat());
    simulation.ask("router.local TXT", { family: 6, address: "fe80::2" });
    expect(simulation.run(0)).toMatchObject([
      { family: 6, answers: ["!router.local. 120 IN NSEC router.local. A AAAA"] },
    ]);
  });
});

describe("another responder on this machine", () => {
  const sharing = () =>
    simulate([SRV], {
      machine: "router.local",
      hosts: ["router.local"],
      links: { eth0: { addresses: ["10.0.0.1", "fe80::1"] } },
    });
  const aboutHost = (packets) =>
    packets
      .flatMap((packet) => [...packet.answers, ...packet.authorities, ...packet.additionals])
      .filter((line) => /^!?router\./.test(line));

  test("§15 leaves the machine's name to a responder that has it, and says no goodbye for it", () => {
    const simulation = sharing();
    simulation.run(125);
    simulation.respond([flush(A), flush(AAAA)], NEIGHBOUR);
    const packets = simulation.run(5000);
    simulation.ask("router.local ANY");
    simulation.ask("Home._dot._tcp.local SRV");
    packets.push(...simulation.run(1000));
    simulation.responder.close();
    expect(answersOf(packets)).toContain(flush(SRV.replace("router", "router-zonecast")));
    expect(aboutHost([...packets, ...simulation.run(0)])).toEqual([]);
  });

  test("§15 gives the machine's name up to a responder that starts later", () => {
    const simulation = sharing().settle();
    simulation.hear({ questions: ["router.local ANY"], authorities: [A] }, NEIGHBOUR);
    const packets = simulation.run(800);
    simulation.respond([flush(A)], NEIGHBOUR);
    expect([packets, aboutHost(simulation.run(60_000))]).toEqual([[], []]);
    expect(simulation.names()).toContain("router-zonecast.local.");
    expect(simulation.responder.names.map(({ state }) => state)).toEqual(["announced", "announced"]);
  });

  test("§15 says nothing of the machine's name until a newcomer on the port has had time to probe", () => {
    const simulation = sharing().settle();
    Object.assign(simulation.port, { shared: true, arrival: simulation.clock.elapsed() });
    simulation.ask("router.local A");
    expect(timesOf(simulation.run(1000))).toEqual([400]);
  });

  test("§15 takes the machine's name back when the other responder leaves", () => {
    const leavings = [({ respond }) => respond([goodbye(A)], NEIGHBOUR), ({ responder }) => responder.neighbourLeft()];
    for (const leave of leavings) {
      const simulation = sharing();
      simulation.respond([flush(A)], NEIGHBOUR);
      leave(simulation.settle());
      expect(answersOf(simulation.run(3000))).toEqual(expect.arrayContaining([flush(A), flush(SRV)]));
    }
  });

  test("§9 follows the other responder to a new name when another host takes the machine's", () => {
    const simulation = sharing();
    simulation.respond([flush(A)], NEIGHBOUR);
    simulation.settle().respond(["!router.local. 120 IN A 10.0.0.2"]);
    expect(probesOf(simulation.run(600))).toMatchObject([{ questions: ["router.local."] }]);
    simulation.respond(["!router.local. 120 IN A 10.0.0.2"]);
    expect(answersOf(simulation.run(1000))).toContain(flush(SRV.replace("router", "router-2")));
  });

  test("§9 still renames the machine's name when another host has it", () => {
    const simulation = sharing();
    simulation.run(125);
    simulation.respond(["router.local. 120 IN A 10.0.0.2"]);
    expect(simulation.names()).toContain("router-2.local.");
  });
});
