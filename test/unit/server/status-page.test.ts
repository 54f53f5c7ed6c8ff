// What the browser test cannot stage: slow searches, a clock that moves, and a mirror that disagrees.
import { describe, expect, test } from "vitest";
import { systemClock } from "../../../src/common/clock.js";
import { Pace } from "../../../src/common/pace.js";
import { html } from "../../../src/html/html.js";
import { verifyAgent } from "../../../src/profiles/agents/self-check.js";
import { QueryCounts } from "../../../src/server/monitoring/query-counts.js";
import { profileSections, statusViewOf } from "../../../src/server/status/overview.js";
import { QueryRate } from "../../../src/server/status/query-rate.js";
import { findRecords, sourcesOf } from "../../../src/server/status/record-search.js";
import { Survey } from "../../../src/server/status/survey.js";
import { parseName } from "../../../src/wire/name.js";
import { fakeClock } from "../../support/fake-clock.js";
import { buildFiles, ZONE_HEAD } from "../../support/projects.js";

async function viewOf(snapshot, { clock = systemClock, query = "" } = {}) {
  const pace = new Pace(clock);
  return { snapshot, survey: await Survey.of(snapshot, pace), clock, pace, query: new URLSearchParams(query) };
}

const projectWith = (yaml, records = "") =>
  buildFiles({ "a.yaml": `zones: [{ file: t.zone }]\n${yaml}`, "t.zone": `${ZONE_HEAD}${records}\n` });

test("a template escapes all but templates, and shows characters that would reorder text", () => {
  const markup = html`<p title="${`"'`}">${["<&>", html`<br>`, 0, false, undefined, "\u202e"]}</p>`;
  expect(String(markup)).toBe('<p title="&#34;&#39;">&#60;&#38;&#62;<br>0\\u202e</p>');
});

describe("the record search", () => {
  const searchOf = (snapshot, changes) => ({
    sources: sourcesOf(snapshot),
    words: [],
    start: [0, 0, 0],
    direction: 1,
    ...changes,
  });

  test.each([
    [1, [0, 0, 0]],
    [-1, [9, 0, 0]],
  ])("in direction %i it gives way, stops on time, and goes on without losing a record", async (direction, first) => {
    const snapshot = await projectWith("", '$GENERATE 100-349 one TXT "n$"\n$GENERATE 100-349 p$ TXT "n$"');
    let elapsed = 0;
    const view = await viewOf(snapshot, { clock: { elapsed: () => (elapsed += 25) } });
    const pages = [];
    let turns = 0;
    let other = setImmediate(function turn() {
      turns++;
      other = setImmediate(turn);
    });
    for (let start = first; start; start = pages.at(-1).rest) {
      pages.push(await findRecords(searchOf(snapshot, { words: ["txt"], start, direction }), view));
    }
    clearImmediate(other);
    const rows = (direction > 0 ? pages : pages.toReversed()).flatMap((page) => page.rows);
    const numbers = Array.from({ length: 250 }, (_, index) => 100 + index);
    expect(rows.map(({ name, data }) => `${name} ${data}`)).toEqual([
      ...numbers.map((number) => `one.t.example. "n${number}"`),
      ...numbers.map((number) => `p${number}.t.example. "n${number}"`),
    ]);
    expect(pages[0].isOutOfTime).toBe(true);
    expect(turns).toBeGreaterThan(400);
  });

  test("huge records make a page shorter", async () => {
    const snapshot = await projectWith("", `$GENERATE 1-20 h$ TXT ${`${"x".repeat(255)} `.repeat(200)}`);
    const { rows, rest } = await findRecords(searchOf(snapshot, { words: ["txt"] }), await viewOf(snapshot));
    expect([rows.length, rest !== undefined]).toEqual([4, true]);
  });
});

test("a mirror that is signed but out of date fails the agent", async () => {
  const onPort = (port) =>
    projectWith(`agents: [{ name: a.t.example, addresses: [192.0.2.1], versions: [{ version: v1, port: ${port} }] }]`);
  const [snapshot, { web }] = [await onPort(443), await onPort(444)];
  const verify = async (published) => verifyAgent(parseName("a.t.example"), statusViewOf(await viewOf(published)));
  expect((await verify(snapshot)).state).toBe("verified");
  const { state, steps } = await verify({ ...snapshot, web });
  expect([state, steps.at(-1).check]).toEqual(["failed", "mirror-agreement"]);
});

test.each([
  ["", "1 to 10 of 25"],
  ["agents=3", "21 to 25 of 25"],
  ["agents=99", "21 to 25 of 25"],
  ["agents=x", "1 to 10 of 25"],
])("a long section is paged: ?%s", async (query, position) => {
  const snapshot = await projectWith("", "$GENERATE 1-25 a$ A 192.0.2.1\n$GENERATE 1-25 _agent.a$ SVCB 1 h.example.");
  expect(String(await profileSections(await viewOf(snapshot, { query })))).toContain(position);
});

test("DOTS rules that fan out and meet again are drawn only in part", async () => {
  const rules = [1, 2, 3].map((order) => `$GENERATE 1-25 n$ NAPTR ${order} 1 "" "DOTS:data.tcp" "" n\${1}`);
  const snapshot = await projectWith("", `${rules.join("\n")}\nn26 NAPTR 1 1 "a" "DOTS:data.tcp" "" h.example.`);
  const markup = String(await profileSections(await viewOf(snapshot)));
  expect(markup.match(/<li>/g)).toHaveLength(200);
  expect(markup).toContain("More than can be drawn");
});

test("one DOTS channel's long chain does not hide another channel", async () => {
  const rules = [1, 2].map((order) => `$GENERATE 1-12 n$ NAPTR ${order} 1 "" "DOTS:signal.udp" "" n\${1}`);
  const last = 'n1 NAPTR 9 1 "a" "DOTS:data.tcp" "" other.example.\nn13 NAPTR 1 1 "a" "DOTS:signal.udp" "" h.example.';
  const markup = String(await profileSections(await viewOf(await projectWith("", `${rules.join("\n")}\n${last}`))));
  expect(markup).toContain("other.example");
});

test("the query rate covers the last five minutes, and leaves no timer", () => {
  const clock = fakeClock();
  const counts = new QueryCounts();
  const tally = counts.newCounters("udp");
  tally.countReply(0);
  const rate = new QueryRate(counts, clock);
  rate.start();
  for (let second = 1; second <= 302; second++) {
    for (let left = second; left > 0; left--) tally.countReply(0);
    clock.advance(1000);
  }
  rate.stop();
  expect([rate.rates.length, rate.rates[0], rate.rates.at(-1), clock.pending]).toEqual([300, 3, 302, 0]);
});
