import { describe, expect, test } from "vitest";
import { Flag, Type } from "../../../src/wire/codes.js";
import { parseName } from "../../../src/wire/name.js";
import { fakeClock } from "../../support/fake-clock.js";
import {
  A,
  AAAA,
  answersOf,
  ENUMERATION,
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
  timesOf,
  toRecords,
} from "../../support/mdns-simulation.js";

const RIVAL_A = "router.local. 120 IN A 10.0.0.2";
const RIVAL_SRV = "Home._dot._tcp.local. 120 IN SRV 0 0 853 other.local.";

/** A responder whose first probe has just left. */
function probing(lines, options) {
  const simulation = simulate(lines, options);
  simulation.run(125);
  return simulation;
}

describe("probing", () => {
  test("§8.1 sends three probes 250 ms apart, and announces 250 ms after the last", () => {
    const packets = simulate().run(900);
    expect(timesOf(probesOf(packets))).toEqual([125, 375, 625]);
    expect(timesOf(responsesOf(packets))).toEqual([875]);
  });

  test("§8.1 waits 0 to 250 ms before the first probe", () => {
    expect([0, 1].map((random) => simulate(SERVICE, { random }).run(250)[0].at)).toEqual([0, 250]);
  });

  test("§8.1 asks QU for type ANY, with every unique record in the authority section", () => {
    const [probe] = simulate().run(125);
    expect(probe.message.questions).toEqual([
      { name: parseName("Home._dot._tcp.local"), type: 255, class: 0x8001 },
      { name: parseName("router.local"), type: 255, class: 0x8001 },
    ]);
    expect(probe.authorities).toEqual([SRV, TXT, A, AAAA]);
  });

  test("§8.1 answers nothing before probing ends", () => {
    const simulation = probing();
    for (const question of ["router.local A", "router.local TXT", "_dot._tcp.local PTR"]) simulation.ask(question);
    expect(responsesOf(simulation.run(700))).toEqual([]);
  });

  test("§8.1 does not probe for shared records or reverse names", () => {
    const svcb = "_dot._tcp.local. 120 IN SVCB 1 elsewhere.local.";
    const reverse = "1.0.0.10.in-addr.arpa. 120 IN PTR elsewhere.local.";
    const packets = simulate([svcb, reverse]).run(900);
    expect(packets.map(({ answers }) => answers)).toEqual([[svcb, flush(reverse)]]);
  });

  test("§8.1 ignores a conflict heard before the first probe", () => {
    const simulation = simulate([A]);
    simulation.respond([RIVAL_A]);
    expect(answersOf(simulation.run(900))).toEqual([flush(A)]);
  });

  test("§8.1 takes a record of any type for a conflict while probing", () => {
    const simulation = probing([A]);
    simulation.respond(['router.local. 120 IN TXT "x"']);
    expect(answersOf(simulation.run(900))).toEqual(["!router-2.local. 120 IN A 10.0.0.1"]);
  });

  test("§8.1 waits five seconds before each attempt after 15 conflicts in 10 seconds", () => {
    const simulation = simulate([A], {
      onSend: ({ questions }) =>
        simulation.clock.after(0, () => simulation.respond([`${questions[0]} 120 IN A 10.0.0.2`])),
    });
    const times = timesOf(simulation.run(25_000));
    const gaps = times.slice(1).map((time, index) => time - times[index]);
    expect(gaps).toEqual([...Array(14).fill(125), ...Array(4).fill(5125)]);
  });

  test("§8.1 defends a name at once, by unicast when the probe is QU", () => {
    const simulation = simulate().settle();
    simulation.hear({ questions: ["router.local ANY QU", "x.local ANY QU"], authorities: [RIVAL_A] });
    expect(simulation.run(2000)).toMatchObject([{ at: 0, to: "10.0.0.2:5353", answers: [flush(A), flush(AAAA)] }]);
  });

  test("§6 defends by multicast 250 ms after the last multicast", () => {
    const simulation = simulate([A]).settle();
    const probe = { questions: ["router.local ANY"], authorities: [RIVAL_A] };
    simulation.hear(probe);
    expect(timesOf(simulation.run(100))).toEqual([0]);
    simulation.hear(probe);
    expect(simulation.run(2000)).toMatchObject([{ at: 150, to: "group" }]);
  });

  test("§15.1 probes QM when another program shares the port", () => {
    const simulation = simulate([A]);
    simulation.port.shared = true;
    expect(simulation.run(125)[0].message.questions[0].class).toBe(1);
  });
});

describe("tie-break", () => {
  const nextProbeAfter = (ours, theirs) => {
    const simulation = probing(ours);
    simulation.hear({ questions: [`${theirs[0].split(" ")[0]} ANY QU`], authorities: theirs });
    return simulation.run(1000)[0].at;
  };
  const [WON, LOST] = [250, 1000];
  const [EARLY, LATE] = ["169.254.99.200", "169.254.200.50"].map((address) => `MyPrinter.local. 120 IN A ${address}`);

  test("§8.2 the later data wins, compared as unsigned bytes, and the loser waits a second", () => {
    expect(nextProbeAfter([LATE], [EARLY])).toBe(WON);
    expect(nextProbeAfter([EARLY], [LATE])).toBe(LOST);
  });

  test("§8.2 compares class without the cache-flush bit, then type, then data", () => {
    expect(nextProbeAfter([LATE], [flush(EARLY)])).toBe(WON);
    expect(nextProbeAfter([LATE], ["MyPrinter.local. 120 IN AAAA ::1"])).toBe(LOST);
  });

  test("§8.2 compares names uncompressed", () => {
    // On the wire the rival's target is a pointer, whose first byte would beat any label's length.
    const cname = (target) => [`b.local. 120 IN CNAME ${target}`];
    expect(nextProbeAfter(cname("zzzzzz.local."), cname("local."))).toBe(WON);
  });

  test("§8.2.1 sorts several records, and the longer list wins", () => {
    expect(nextProbeAfter([SRV, TXT], [RIVAL_SRV, TXT.replace("adn", "bdn")])).toBe(LOST);
    expect(nextProbeAfter([SRV, TXT], [RIVAL_SRV, TXT])).toBe(WON);
    expect(nextProbeAfter([A], [AAAA, A])).toBe(LOST);
    expect(nextProbeAfter([A, AAAA], [A])).toBe(WON);
    expect(nextProbeAfter([A, AAAA], [AAAA, A])).toBe(WON);
  });

  test("§8.2 keeps the name when the winning probe was stale", () => {
    const simulation = probing([A]);
    simulation.hear({ questions: ["router.local ANY"], authorities: [RIVAL_A] });
    const packets = simulation.run(1800);
    expect(timesOf(packets)).toEqual([1000, 1250, 1500, 1750]);
    expect(answersOf(packets)).toEqual([flush(A)]);
  });

  test("§8.2 two responders that start together settle on two names", () => {
    const clock = fakeClock();
    const pair = [A, RIVAL_A].map((line, index) =>
      simulate([line], {
        clock,
        onSend: ({ bytes }) => clock.after(1, () => pair[1 - index].responder.receive("eth0", bytes, PEER)),
      }),
    );
    clock.advance(10_000);
    expect(pair.map(({ names }) => names())).toEqual([["router-2.local."], ["router.local."]]);
    expect(clock.pending).toBe(0);
  });
});

describe("conflicts", () => {
  test("§9 probes again on a later conflict in any section, and keeps an undefended name", () => {
    for (const section of ["answers", "authorities", "additionals"]) {
      const simulation = simulate().settle();
      simulation.hear({ flags: Flag.QR, [section]: [flush(RIVAL_A)] });
      const packets = simulation.run(900);
      expect(probesOf(packets).map(({ questions }) => questions)).toEqual(Array(3).fill(["router.local."]));
      expect(answersOf(packets)).toEqual([flush(A), flush(AAAA)]);
    }
  });

  test("§9 announces a PTR again that went unanswered while its instance was probed again", () => {
    const simulation = simulate().settle();
    simulation.respond([flush(RIVAL_SRV)]);
    simulation.ask("_dot._tcp.local PTR");
    expect(responsesOf(simulation.run(5000))).toMatchObject(
      [875, 1875].map((at) => ({ at, answers: [PTR, flush(SRV), flush(TXT)] })),
    );
  });

  test("§9 sees no conflict in an identical record, another type, a goodbye or a shared record", () => {
    const simulation = probing();
    simulation.respond([flush(A), SRV.replace("router", "ROUTER"), goodbye(RIVAL_A)]);
    simulation.settle();
    simulation.respond([A, 'router.local. 120 IN TXT "x"', goodbye(RIVAL_A), PTR.replace("Home", "Other")]);
    expect(simulation.run(2000)).toEqual([]);
    expect(simulation.names()).toEqual(["Home._dot._tcp.local.", "router.local."]);
  });

  test("§9 sees no conflict in the echo of data that it has since changed", () => {
    const simulation = simulate([A]);
    const [announcement] = responsesOf(simulation.run(1900));
    simulation.update([RIVAL_A]);
    simulation.responder.receive("eth0", announcement.bytes, { ...PEER, thisMachine: true });
    expect(probesOf(simulation.run(3000))).toEqual([]);
  });

  test("§6 ignores a response from another port", () => {
    const simulation = probing([A]);
    simulation.respond([RIVAL_A], LEGACY);
    expect(simulation.names()).toEqual(["router.local."]);
  });

  test("§6 accepts a unicast response only just after a QU probe", () => {
    const [early, late] = [probing([A]), simulate([A]).settle()];
    for (const simulation of [early, late]) simulation.respond([RIVAL_A], { via: "10.0.0.1" });
    expect(early.names()).toEqual(["router-2.local."]);
    expect(late.run(2000)).toEqual([]);
  });

  test("§11 accepts a response from another subnet by multicast, but not by unicast", () => {
    const simulation = probing([A]);
    simulation.respond([RIVAL_A], { onSubnet: false, via: "10.0.0.1" });
    expect(simulation.names()).toEqual(["router.local."]);
    simulation.respond([RIVAL_A], { onSubnet: false });
    expect(simulation.names()).toEqual(["router-2.local."]);
  });

  test("§9 warns after a minute without a free name", () => {
    const simulation = simulate([A], {
      onSend: ({ questions }) =>
        simulation.clock.after(0, () => simulation.respond([`${questions[0]} 120 IN A 10.0.0.2`])),
    });
    simulation.run(59_000);
    expect(simulation.events).toEqual([]);
    simulation.run(10_000);
    expect(simulation.events).toEqual([
      { kind: "warning", message: expect.stringContaining("no free name for router.local") },
    ]);
  });

  test("§9 withdraws a lost name whose label cannot change", () => {
    const simulation = probing([A, '_853._tcp.router.local. 120 IN TXT "ours"']);
    simulation.respond(['_853._tcp.router.local. 120 IN TXT "theirs"']);
    expect(answersOf(simulation.run(900))).toEqual([flush(A)]);
    expect(simulation.events[0]).toEqual({ kind: "warning", message: expect.stringContaining("is withdrawn") });
  });
});

describe("renaming", () => {
  const announcedAfter = (lines, rival) => {
    const simulation = probing(lines);
    simulation.respond([rival]);
    return answersOf(simulation.run(1000)).toSorted();
  };

  test("§9 renames an instance under every service type, in PTR records and subtypes", () => {
    const zone = (label) => [
      `_dot._tcp.local. 4500 IN PTR ${label}._dot._tcp.local.`,
      `_fast._sub._dot._tcp.local. 4500 IN PTR ${label}._dot._tcp.local.`,
      `!${label}._dot._tcp.local. 120 IN SRV 0 0 853 router.local.`,
      `!${label}._doq._udp.local. 120 IN SRV 0 0 853 router.local.`,
      "!Other._dot._tcp.local. 120 IN SRV 0 0 853 router.local.",
      ENUMERATION,
    ];
    expect(announcedAfter(zone("Home"), RIVAL_SRV)).toEqual(zone("Home\\032\\(2\\)").toSorted());
  });

  test("§9 renames a host in every record that depends on it", () => {
    const zone = (host) => [
      `!${host}.local. 120 IN A 10.0.0.1`,
      `!Home._dot._tcp.local. 120 IN SRV 0 0 853 ${host}.local.`,
      `!Home._dot._tcp.local. 120 IN SVCB 1 ${host}.local. port=853`,
      `_doh._tcp.local. 120 IN HTTPS 1 ${host}.local. port=443`,
      `!alias.local. 120 IN CNAME ${host}.local.`,
      `!dots.local. 120 IN NAPTR 1 1 "a" "DOTS:data.tcp" "" ${host}.local.`,
      `!_853._tcp.${host}.local. 120 IN TXT "below"`,
      `!1.0.0.10.in-addr.arpa. 120 IN PTR ${host}.local.`,
    ];
    expect(announcedAfter(zone("router"), RIVAL_A)).toEqual(zone("router-2").toSorted());
  });

  test.each([
    ["Home (9)", "Home (10)"],
    ["v2.0 \\ é", "v2.0 \\ é (2)"],
    ["x".repeat(63), `${"x".repeat(59)} (2)`],
    ["日".repeat(21), `${"日".repeat(19)} (2)`],
  ])("§9 renames %s within one label of 63 bytes", (before, after) => {
    const instance = (label) =>
      `${[...Buffer.from(label)].map((byte) => `\\${String(byte).padStart(3, "0")}`).join("")}._dot._tcp.local.`;
    const simulation = probing([`${instance(before)} 120 IN TXT "ours"`]);
    simulation.respond([`${instance(before)} 120 IN TXT "theirs"`]);
    expect(simulation.responder.names[0].name).toBe(parseName(instance(after)));
  });

  test("§9 skips a name that it uses itself", () => {
    const simulation = probing([A, "router-2.local. 120 IN A 10.0.0.9"]);
    simulation.respond([RIVAL_A]);
    expect(simulation.names()).toEqual(["router-3.local.", "router-2.local."]);
  });

  test("§9 reports a new name once it is won, and starts with a remembered one", () => {
    const [declared, name] = [parseName("router.local"), parseName("router-2.local")];
    const first = probing([A]);
    first.respond([RIVAL_A]);
    first.run(800);
    expect([first.events, first.responder.names]).toEqual([[], [{ declared, name, state: "probing" }]]);
    first.run(100);
    expect(first.events).toEqual([
      { kind: "renamed", declared, name },
      { kind: "announced", interface: "eth0" },
    ]);
    expect(first.responder.names[0].state).toBe("announced");

    const second = simulate([A], { renames: new Map([[declared, name]]) });
    expect(second.run(900)[0].questions).toEqual(["router-2.local."]);
    expect(second.events).toEqual([{ kind: "announced", interface: "eth0" }]);
  });

  test("a remembered name yields to a declared one, and does not touch another's host", () => {
    const renames = new Map([[parseName("router.local"), parseName("router-2.local")]]);
    expect(simulate([A, "router-2.local. 120 IN A 10.0.0.9"], { renames }).names()).toEqual([
      "router-3.local.",
      "router-2.local.",
    ]);
    expect(answersOf(simulate([SRV], { renames }).run(900))).toEqual([flush(SRV)]);
  });

  test("§10.1 says no goodbye that would erase the winner's records", () => {
    const simulation = simulate().settle();
    simulation.respond([flush(RIVAL_SRV)]);
    simulation.run(125);
    simulation.respond([flush(RIVAL_SRV), flush(TXT)]);
    const goodbyes = toRecords(answersOf(simulation.run(5000))).filter(({ ttl }) => ttl === 0);
    expect(goodbyes).toMatchObject([Type.SRV, Type.NSEC].map((type) => ({ type, class: 1 })));
  });

  test("§8.3 announces no service while its host is undecided", () => {
    const simulation = probing();
    simulation.hear({ questions: ["router.local ANY"], authorities: ["router.local. 120 IN A 10.0.0.200"] });
    expect(timesOf(responsesOf(simulation.run(1800)))).toEqual([1750]);
  });
});
