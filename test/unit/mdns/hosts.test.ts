// Whose names the responder speaks for, and what it takes for its own when a reflector brings it back.
import { describe, expect, test } from "vitest";
import { parseAddress } from "../../../src/wire/address.js";
import { parseName } from "../../../src/wire/name.js";
import {
  A,
  AAAA,
  answersOf,
  flush,
  goodbye,
  NEIGHBOUR,
  PTR,
  probesOf,
  SRV,
  simulate,
  TXT,
  timesOf,
} from "../../support/mdns-simulation.js";

const links = { eth0: { addresses: ["10.0.0.1"] } };
const MACHINE = { machine: "router.local", hosts: ["router.local"], links };
const REVERSE = "1.0.0.10.in-addr.arpa. 120 IN PTR router.local.";
const OTHER_A = "router.local. 120 IN A 10.0.0.53";
const own = (line) => flush(line.replace("router", "router-zonecast"));

/** The records of every section. */
function replyTo(simulation, question) {
  simulation.settle().ask(question);
  return simulation.run(1000).flatMap(({ answers, additionals }) => [...answers, ...additionals]);
}

describe("the machine's name", () => {
  test("beside the system's responder, a browse carries addresses under a name of our own", () => {
    const simulation = simulate([PTR, SRV], MACHINE);
    simulation.respond([flush(A)], NEIGHBOUR);
    expect(replyTo(simulation, "_dot._tcp.local PTR")).toEqual(expect.arrayContaining([own(SRV), own(A)]));
  });

  test("is not given another machine's addresses", () => {
    const simulation = simulate([PTR, SRV, OTHER_A], { machine: "router.local", links, elsewhere: true });
    expect(replyTo(simulation, "_dot._tcp.local PTR")).toEqual(expect.arrayContaining([own(SRV), own(OTHER_A)]));
    expect(replyTo(simulation, "router.local ANY")).toEqual([]);
  });

  test("beside the system's responder, the address override still goes out", () => {
    const simulation = simulate([PTR, SRV], { ...MACHINE, addresses: [parseAddress("10.0.0.53")] });
    simulation.respond([flush(A)], NEIGHBOUR);
    expect(replyTo(simulation, "_dot._tcp.local PTR")).toContain(own(OTHER_A));
  });

  test("is followed when it changes, also by records that were built before", () => {
    const simulation = simulate([SRV], MACHINE).settle();
    simulation.responder.renameMachine(parseName("pi.local"));
    const renamed = [SRV, A, REVERSE].map((line) => flush(line.replace("router", "pi")));
    expect(answersOf(simulation.run(3000))).toEqual(expect.arrayContaining([flush(goodbye(A)), ...renamed]));
  });

  test("§4 answers for the reverse name unless another responder does", () => {
    const question = "1.0.0.10.in-addr.arpa PTR";
    expect(replyTo(simulate([SRV], MACHINE), question)).toContain(flush(REVERSE));
    for (const claim of [A, REVERSE.replace("router", "avahi")]) {
      const simulation = simulate([SRV], MACHINE);
      simulation.run(125);
      simulation.respond([flush(claim)], NEIGHBOUR);
      expect(answersOf(simulation.run(5000)).join()).not.toContain("in-addr");
      expect(replyTo(simulation, question)).toEqual([]);
    }
  });

  test("a loopback address goes out on loopback only, with one warning", () => {
    const loopback = "router.local. 120 IN A 127.0.0.1";
    const simulation = simulate([A, loopback], { links: { ...links, lo: { isLoopback: true } } });
    const told = simulation.run(900).filter(({ answers }) => answers.includes(flush(loopback)));
    expect(told.map(({ link }) => link)).toEqual(["lo"]);
    expect(simulation.events.filter(({ kind }) => kind === "warning")).toHaveLength(1);
  });
});

describe("another machine's name", () => {
  test("is not defended, and once its owner answers it is only referred to", () => {
    const simulation = simulate([PTR, SRV], { hosts: ["router.local"], links }).settle();
    simulation.hear({ questions: ["router.local ANY"], authorities: [OTHER_A] });
    expect(simulation.run(750)).toEqual([]);
    simulation.respond([flush(OTHER_A)]);
    expect(answersOf(simulation.run(100))).toContain(goodbye(A));
    simulation.respond([goodbye(OTHER_A)]);
    const reply = replyTo(simulation, "_dot._tcp.local PTR");
    expect(reply).toContain(flush(SRV));
    expect(reply.filter((line) => line.startsWith("!router"))).toEqual([]);
  });

  test("§6.1 has no kind of address denied", () => {
    const simulation = simulate([SRV, OTHER_A], { links, elsewhere: true });
    expect(replyTo(simulation, "router.local AAAA")).toEqual([]);
    expect(replyTo(simulation, "router.local A")).toEqual([flush(OTHER_A)]);
  });

  test("leaves the declared addresses to a name of our own when its owner says more", () => {
    const simulation = simulate([PTR, SRV, OTHER_A], { links, elsewhere: true }).settle();
    simulation.respond([flush(OTHER_A), flush(AAAA)]);
    expect(answersOf(simulation.run(5000))).not.toContain(goodbye(OTHER_A));
    expect(replyTo(simulation, "_dot._tcp.local PTR")).toEqual(expect.arrayContaining([own(SRV), own(OTHER_A)]));
  });
});

describe("behind a reflector", () => {
  test("a garbled NSEC is no rival", () => {
    const simulation = simulate([SRV]);
    simulation.run(125);
    simulation.respond(["!Home._dot._tcp.local. 120 IN NSEC local. SRV"]);
    expect(simulation.names()).toEqual(["Home._dot._tcp.local."]);
  });

  test.each([
    [10_000, "router.local."],
    [300_000, "router-2.local."],
  ])("our own address of %i ms ago leaves the name %s", (age, name) => {
    const simulation = simulate([], { ...MACHINE, links: { eth0: {} } });
    const move = (address) => {
      simulation.links.eth0.addresses = [parseAddress(address)];
      simulation.responder.attach("eth0", simulation.links.eth0);
    };
    move("10.0.0.53");
    simulation.settle();
    move("10.1.0.1");
    simulation.run(age);
    move("10.1.0.1");
    simulation.run(125);
    simulation.respond([flush(OTHER_A)]);
    expect(simulation.names()).toEqual([name]);
  });

  test("§8.2 our probe from another link is no rival", () => {
    const simulation = simulate([], { ...MACHINE, links: { ...links, eth1: { addresses: ["10.1.0.1"] } } });
    simulation.run(125);
    simulation.hear({ questions: ["router.local ANY"], authorities: ["router.local. 120 IN A 10.1.0.1"] });
    const probes = probesOf(simulation.run(1000)).filter(
      ({ link, questions }) => link === "eth0" && questions.includes("router.local."),
    );
    expect(timesOf(probes)).toEqual([250, 500]);
  });
});

test("RFC 6763 §12.1 each packet of a long browse has its instances' SRV, TXT and address", () => {
  const lines = Array.from({ length: 60 }, (_, index) =>
    [PTR, SRV, TXT].map((line) => line.replace("Home", `N${index}`)),
  );
  const simulation = simulate([...lines.flat(), A]).settle();
  simulation.ask("_dot._tcp.local PTR");
  const packets = simulation.run(1000);
  expect(answersOf(packets)).toEqual(lines.map(([pointer]) => pointer));
  for (const { answers, additionals, bytes } of packets) {
    const details = lines.filter(([pointer]) => answers.includes(pointer)).flatMap((instance) => instance.slice(1));
    expect(additionals).toEqual(expect.arrayContaining([...details, A].map(flush)));
    expect(bytes.length).toBeLessThanOrEqual(1452);
  }
});
