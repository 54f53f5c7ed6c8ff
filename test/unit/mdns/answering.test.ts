import { describe, expect, test } from "vitest";
import { Flag, Type } from "../../../src/wire/codes.js";
import { parseName } from "../../../src/wire/name.js";
import {
  A,
  AAAA,
  answersOf,
  ENUMERATION,
  flush,
  LEGACY,
  NEIGHBOUR,
  PTR,
  SERVICE,
  SRV,
  simulate,
  TXT,
  timesOf,
  toQuestion,
  withTtl,
} from "../../support/mdns-simulation.js";

const BROWSE = "_dot._tcp.local PTR";
const OTHER = { address: "10.0.0.3" };

/** What a settled responder sends in the two seconds after one query. */
function replyTo(query, { lines = SERVICE, from, ...options } = {}) {
  const simulation = simulate(lines, options).settle();
  simulation.hear(typeof query === "string" ? { questions: [query] } : query, from);
  return simulation.run(2000);
}

describe("matching", () => {
  test("§6 answers a unique record at once, by multicast, with no question", () => {
    expect(replyTo("router.local A")).toMatchObject([{ at: 0, to: "group", questions: [], answers: [flush(A)] }]);
  });

  test("§6 is silent about other names, other classes and missing shared records", () => {
    const chaos = { ...toQuestion("router.local A"), class: 3 };
    expect(replyTo({ questions: ["nobody.local A", "_dot._tcp.local TXT", chaos] })).toEqual([]);
  });

  test("§6 never repeats what another responder said", () => {
    const simulation = simulate().settle();
    simulation.respond([PTR.replace("Home", "Other")]);
    simulation.ask(BROWSE);
    expect(answersOf(simulation.run(2000))).toEqual([PTR]);
  });

  test("§6 does not answer a question in a response", () => {
    expect(replyTo({ flags: Flag.QR, questions: ["router.local A"] })).toEqual([]);
  });

  test("§6 answers any type with a CNAME", () => {
    const cname = "alias.local. 120 IN CNAME router.local.";
    expect(replyTo("alias.local A", { lines: [cname, A, AAAA] })).toMatchObject([
      { answers: [flush(cname)], additionals: [flush(A), flush(AAAA)] },
    ]);
  });

  test("§6.5 answers type ANY and class ANY with every match", () => {
    const question = { name: parseName("Home._dot._tcp.local"), type: Type.ANY, class: 255 };
    expect(answersOf(replyTo({ questions: [question] }))).toEqual([flush(SRV), flush(TXT)]);
  });

  test("§16 ignores the case of ASCII letters only, and keeps a dotted UTF-8 label whole", () => {
    const lines = ['Caf\\195\\169\\032v2\\.0._dot._tcp.local. 120 IN TXT "x"'];
    const [reply] = replyTo("cAF\\195\\169\\032V2\\.0._DOT._tcp.local TXT", { lines });
    expect(Buffer.from(reply.bytes).includes("\x0aCafé v2.0\x04_dot")).toBe(true);
    expect(replyTo("Caf\\195\\137\\032v2\\.0._dot._tcp.local TXT", { lines })).toEqual([]);
  });

  test("§6.1 denies a missing type of a unique name with an NSEC", () => {
    const [reply] = replyTo("router.local AAAA", { lines: [A] });
    expect(reply.answers).toEqual(["!router.local. 120 IN NSEC router.local. A"]);
    // The restricted form: its own name, whole for Avahi's reflector, then block 0, and a bitmap without NSEC.
    expect([...reply.bytes.subarray(34, 53)]).toEqual([0, 17, ...Buffer.from("\x06router\x05local\0"), 0, 1, 0x40]);
  });

  test("§6.1 lists types above 255 in a full NSEC", () => {
    const lines = [A, "router.local. 120 IN TYPE65360 \\# 1 80"];
    expect(answersOf(replyTo("router.local TXT", { lines }))).toEqual([
      "!router.local. 120 IN NSEC router.local. A TYPE65360",
    ]);
  });

  test("RFC 6763 §9 lists each service type, also where the records do not", () => {
    const subtype = "_fast._sub._dot._tcp.local. 4500 IN PTR Home._dot._tcp.local.";
    const packets = replyTo("_services._dns-sd._udp.local PTR", { lines: [PTR, subtype, SRV] });
    expect(packets).toMatchObject([{ answers: [ENUMERATION], additionals: [] }]);
  });

  test("RFC 6763 §7.1 answers for a subtype", () => {
    const subtype = "_fast._sub._dot._tcp.local. 4500 IN PTR Home._dot._tcp.local.";
    const [reply] = replyTo("_fast._sub._dot._tcp.local PTR", { lines: [...SERVICE, subtype] });
    expect(reply.answers).toEqual([subtype]);
    expect(reply.additionals).toContain(flush(SRV));
  });
});

describe("additional records", () => {
  test("§6.2 adds the other kind of address, or an NSEC that denies it", () => {
    expect(replyTo("router.local AAAA")[0].additionals).toEqual([flush(A)]);
    expect(replyTo("router.local A", { lines: [A] })[0].additionals).toEqual([
      "!router.local. 120 IN NSEC router.local. A",
    ]);
  });

  test("RFC 6763 §12 adds SRV, TXT, SVCB, NSEC and addresses to a PTR", () => {
    const svcb = "Home._dot._tcp.local. 120 IN SVCB 1 router.local.";
    const nsec = "Home._dot._tcp.local. 120 IN NSEC Home._dot._tcp.local. TXT SRV SVCB";
    expect(replyTo(BROWSE, { lines: [...SERVICE, svcb] })[0].additionals).toEqual(
      [SRV, TXT, A, AAAA, svcb, nsec].map(flush),
    );
  });

  test("RFC 6763 §12 keeps SRV, TXT and addresses when there is no room for SVCB", () => {
    const svcb = `Home._dot._tcp.local. 120 IN SVCB 1 router.local. key65000=${"x".repeat(350)}`;
    const [reply] = replyTo(BROWSE, { lines: [...SERVICE, svcb], from: LEGACY });
    expect(reply.additionals).toEqual([SRV, TXT, A, AAAA].map((line) => withTtl(line, 10)));
  });

  test("RFC 6763 §12 adds addresses to SRV and HTTPS, and nothing to TXT", () => {
    const lines = [...SERVICE, "_doh._tcp.local. 120 IN HTTPS 1 router.local."];
    const additionals = (question) => replyTo(question, { lines })[0].additionals;
    expect(additionals("Home._dot._tcp.local SRV")).toEqual([flush(A), flush(AAAA)]);
    expect(additionals("_doh._tcp.local HTTPS")).toEqual([flush(A), flush(AAAA)]);
    expect(additionals("Home._dot._tcp.local TXT")).toEqual([]);
  });
});

describe("timing", () => {
  const delays = (query) => [0, 1].flatMap((random) => timesOf(replyTo(query, { random })));

  test("§6 delays a shared answer by 20 to 120 ms", () => {
    expect(delays(BROWSE)).toEqual([20, 120]);
  });

  test("§6.3 answers every question of a query in one delayed response", () => {
    const query = { questions: ["router.local A", "nobody.local A", "Home._dot._tcp.local TXT"] };
    expect(delays(query)).toEqual([20, 120]);
    expect(answersOf(replyTo(query))).toEqual([flush(A), flush(TXT)]);
  });

  test("§7.2 delays the answer to a truncated query by 400 to 500 ms", () => {
    expect(delays({ flags: Flag.TC, questions: ["router.local A"] })).toEqual([400, 500]);
  });

  test("§6.4 sends the answers to close queries together", () => {
    const simulation = simulate().settle();
    simulation.ask(BROWSE);
    simulation.clock.advance(50);
    simulation.ask("_services._dns-sd._udp.local PTR", OTHER);
    expect(simulation.run(2000)).toMatchObject([{ at: 120, answers: [PTR, ENUMERATION] }]);
  });

  test("§6.4 holds an answer for at most 500 ms more", () => {
    const lines = Array.from({ length: 20 }, (_, index) => `_s${index}._tcp.local. 120 IN PTR x.local.`);
    const simulation = simulate(lines).settle();
    for (const line of lines) {
      simulation.ask(`${line.split(" ")[0]} PTR`);
      simulation.clock.advance(50);
    }
    expect(simulation.run(0)[0].at).toBe(70 + 500);
  });

  test("§6 multicasts a record at most once a second, also as an additional record", () => {
    const simulation = simulate().settle();
    for (let count = 0; count < 25; count++) {
      for (const question of ["router.local A", "Home._dot._tcp.local SRV"]) {
        simulation.ask(question);
        simulation.clock.advance(50);
      }
    }
    const carrying = simulation
      .run(5000)
      .filter(({ answers, additionals }) => [...answers, ...additionals].includes(flush(A)));
    expect(timesOf(carrying)).toEqual([0, 1000, 2000, 3000]);
  });
});

describe("suppression", () => {
  test("§7.1 leaves out a known answer with at least half its TTL", () => {
    const knowing = (line) => answersOf(replyTo({ questions: [BROWSE], answers: [line] }));
    expect(knowing(withTtl(PTR, 2250))).toEqual([]);
    expect(knowing(PTR.replace("Home", "HOME"))).toEqual([]);
    expect(knowing(withTtl(PTR, 2249))).toEqual([PTR]);
  });

  test("§10.2 sends the whole of a unique set when only part is known", () => {
    const lines = [A, "router.local. 120 IN A 10.0.0.9"];
    expect(answersOf(replyTo({ questions: ["router.local A"], answers: [A] }, { lines }))).toEqual(lines.map(flush));
    expect(replyTo({ questions: ["router.local A"], answers: lines }, { lines })).toEqual([]);
  });

  test("§7.2 takes known answers from later packets of the same host only", () => {
    const after = (from) => {
      const simulation = simulate().settle();
      simulation.hear({ flags: Flag.TC, questions: [BROWSE] });
      simulation.hear({ answers: [PTR] }, from);
      return answersOf(simulation.run(2000));
    };
    expect([after({}), after(OTHER)]).toEqual([[], [PTR]]);
  });

  test("§7.2 still answers another host that is waiting", () => {
    const simulation = simulate().settle();
    for (const from of [{}, OTHER]) simulation.hear({ flags: Flag.TC, questions: [BROWSE] }, from);
    simulation.hear({ answers: [PTR] });
    expect(answersOf(simulation.run(2000))).toEqual([PTR]);
  });

  test("§7.2 waits anew after each truncated packet", () => {
    const simulation = simulate().settle();
    simulation.hear({ flags: Flag.TC, questions: [BROWSE] });
    simulation.clock.advance(300);
    simulation.hear({ flags: Flag.TC, answers: [ENUMERATION] });
    expect(timesOf(simulation.run(2000))).toEqual([750]);
  });

  test("§7.4 drops an answer that another responder gives with no shorter TTL", () => {
    const after = (query, ttl) => {
      const simulation = simulate().settle();
      simulation.hear(query);
      simulation.respond([withTtl(PTR, ttl)], OTHER);
      return answersOf(simulation.run(2000));
    };
    for (const query of [{ questions: [BROWSE] }, { flags: Flag.TC, questions: [BROWSE] }]) {
      expect([after(query, 4500), after(query, 4499)]).toEqual([[], [PTR]]);
    }
  });

  test("holds a bounded number of replies for truncated queries", () => {
    const simulation = simulate().settle();
    for (let host = 0; host < 1000; host++)
      simulation.hear({ flags: Flag.TC, questions: [BROWSE] }, { address: `fe80::${host}` });
    expect(simulation.clock.pending).toBe(256);
  });
});

describe("unicast", () => {
  test("§5.4 answers QU by unicast, with the usual delay and cache-flush bit", () => {
    expect(replyTo("router.local A QU")).toMatchObject([{ at: 0, to: "10.0.0.2:5353", answers: [flush(A)] }]);
    expect(replyTo(`${BROWSE} QU`)).toMatchObject([{ at: 70, to: "10.0.0.2:5353", answers: [PTR] }]);
  });

  test("§5.4 answers QU by multicast after a quarter of the TTL", () => {
    const simulation = simulate();
    simulation.run(1875 + 30_001);
    simulation.hear({ questions: ["router.local A QU", "Home._dot._tcp.local TXT QU"] });
    const routes = simulation.run(2000).map(({ to, answers }) => [to, answers]);
    expect(Object.fromEntries(routes)).toEqual({ group: [flush(A)], "10.0.0.2:5353": [flush(TXT)] });
  });

  test("§5.5 answers a direct query as QU, and ignores one from off the link", () => {
    expect(replyTo("router.local A", { from: { via: "10.0.0.1" } })).toMatchObject([{ to: "10.0.0.2:5353" }]);
    for (const from of [{ via: "10.0.0.1" }, { via: "10.0.0.1", ...LEGACY }, LEGACY]) {
      expect(replyTo("router.local A", { from: { ...from, onSubnet: false } })).toEqual([]);
    }
  });

  test("§11 answers QU from another subnet by multicast", () => {
    expect(replyTo("router.local A QU", { from: { onSubnet: false } })).toMatchObject([{ to: "group" }]);
  });

  test("§15.1 answers QU from this machine by multicast", () => {
    expect(replyTo("router.local A QU", { from: NEIGHBOUR })).toMatchObject([{ to: "group" }]);
  });

  test("§6.7 gives a legacy querier its ID and question, short TTLs and no cache-flush bit", () => {
    expect(replyTo({ id: 4660, questions: ["ROUTER.local A"] }, { from: LEGACY })).toMatchObject([
      {
        to: "10.0.0.2:40000",
        message: { id: 4660, flags: Flag.QR | Flag.AA },
        questions: ["ROUTER.local."],
        answers: [expect.stringMatching(/^router.local. 10 IN A 10.0.0.1$/i)],
        additionals: [expect.stringMatching(/^router.local. 10 IN AAAA fd00::1$/i)],
      },
    ]);
  });

  test("§18.5 truncates a legacy response at 512 bytes, or at the EDNS size", () => {
    const lines = Array.from({ length: 40 }, (_, index) => PTR.replace("Home", `Instance${index}`));
    const [plain] = replyTo({ questions: [BROWSE] }, { lines, from: LEGACY });
    expect(plain.message.flags & Flag.TC).toBe(Flag.TC);
    expect(plain.bytes.length).toBeLessThanOrEqual(512);
    const edns = { version: 0, udpSize: 1232, dnssecOk: false, options: [] };
    const [large] = replyTo({ questions: [BROWSE], edns }, { lines, from: LEGACY });
    expect([large.message.flags & Flag.TC, large.answers.length, large.message.edns?.version]).toEqual([0, 40, 0]);
  });
});
