import { expect, test } from "vitest";
import { createRrlTable } from "../../../src/authority/abuse/rrl.js";
import { APEX, cookieIn, guardedAskerOf, queryFor, readable, withCookie, zoneOf } from "../../support/answers.js";

const ZONES = [
  zoneOf(
    "example.",
    `${APEX}www A 192.0.2.1\nwww TXT x\nftp A 192.0.2.1\n*.a A 192.0.2.1\n*.b A 192.0.2.1\nalias CNAME www
old DNAME example.\nchild NS ns.other.\nsibling NS ns.other.`,
  ),
  zoneOf("other.", APEX),
];
const [CLIENT, NOW] = ["198.51.100.1", 1_800_000_000];
/** A rate of 2 allows this many at once. */
const BURST = 10;

function limited(rules = { rate: 2 }, table = createRrlTable(1)) {
  const send = guardedAskerOf({ rateLimit: { rules, table }, cookies: { seed: Buffer.alloc(32) } }, ...ZONES);
  const fate = (question, { from = CLIENT, now = NOW, ...rest } = {}) => {
    const reply = send(queryFor(question, rest), from, now);
    if (!reply) return "dropped";
    const { flags, rcode, answer, authority } = readable(reply);
    if (!flags.includes("TC") && rcode !== "BADCOOKIE") return "sent";
    expect([...answer, ...authority]).toEqual([]);
    return rcode === "BADCOOKIE" ? rcode : "truncated";
  };
  const fates = (count, ...args) => Array.from({ length: count }, () => fate(...args));
  const sent = (...args) => fates(...args).filter((each) => each === "sent").length;
  return { send, fate, fates, sent };
}

test("the defaults allow 1,000 at once and then 200 a second, however many were withheld", () => {
  const { sent } = limited({});
  const seconds = [0, 1, 2, 4, 3600];
  expect(seconds.map((later) => sent(1500, "www.example. A", { now: NOW + later }))).toEqual([
    1000, 200, 200, 400, 1000,
  ]);
});

test.each([
  [0, "dropped dropped dropped dropped"],
  [1, "truncated truncated truncated truncated"],
  [undefined, "truncated dropped truncated dropped"],
  [3, "truncated dropped dropped truncated"],
])("with a slip of %s, the excess is %s", (slip, expected) => {
  expect(
    limited({ rate: 2, slip })
      .fates(BURST + 4, "www.example. A")
      .slice(BURST)
      .join(" "),
  ).toBe(expected);
});

test.each([
  ["www.example. A", "WWW.example. A", true],
  ["www.example. A", "www.example. TYPE255", true],
  ["www.example. A", "www.example. TXT", false],
  ["www.example. A", "ftp.example. A", false],
  ["www.example. MX", "www.example. SRV", true],
  ["www.example. MX", "ftp.example. MX", false],
  ["x.example. A", "y.www.example. MX", true],
  ["x.example. A", "x.other. A", false],
  ["x.example. A", "example. MX", false],
  ["x.a.example. A", "y.z.a.example. A", true],
  ["x.a.example. MX", "y.a.example. TXT", true],
  ["x.a.example. A", "x.b.example. A", false],
  ["alias.example. A", "alias.example. MX", true],
  ["x.old.example. A", "y.old.example. MX", true],
  ["x.child.example. A", "child.example. NS", true],
  ["x.child.example. A", "x.sibling.example. A", false],
  ["nowhere. A", "example. TYPE253", true],
  ["nowhere. A", "example. TYPE252", false],
])("%s and %s share a limit: %s", (first, second, isShared) => {
  const { sent, fate } = limited();
  expect(sent(2 * BURST, first)).toBe(BURST);
  expect(fate(second) !== "sent").toBe(isShared);
});

test.each([
  ["198.51.100.1", "198.51.100.255", true],
  ["198.51.100.1", "198.51.101.1", false],
  ["2001:db8:0:100::1", "2001:db8:0:1ff::2", true],
  ["2001:db8:0:100::1", "2001:db8:0:200::1", false],
  ["32.1.13.0", "2001:d00::", false],
])("%s and %s share a limit: %s", (first, second, isShared) => {
  const { sent, fate } = limited();
  sent(BURST, "www.example. A", { from: first });
  expect(fate("www.example. A", { from: second }) !== "sent").toBe(isShared);
});

test.each([
  [undefined, ["127.0.0.1", "127.255.0.9", "::1"], ["126.0.0.1", "::2", "7f00::1"]],
  [
    ["10.0.0.128/25", "2001:db8::/33"],
    ["10.0.0.200", "2001:db8:7fff::"],
    ["10.0.0.127", "2001:db8:8000::", "::1"],
  ],
  [["0.0.0.0/0"], [CLIENT], ["::1"]],
])("%j exempts %j and not %j", (exempt, inside, outside) => {
  const isExempt = (from) => limited({ rate: 2, exempt }).sent(2 * BURST, "www.example. A", { from }) > BURST;
  expect([...inside, ...outside].filter(isExempt)).toEqual(inside);
});

test("a client with cookies is told to use one, and then has no limit", () => {
  const { send, sent, fate } = limited({ rate: 2, slip: 1 });
  const first = withCookie("0123456789abcdef");
  expect(sent(2 * BURST, "www.example. A", first)).toBe(BURST);
  expect(fate("www.example. A", withCookie("ab".repeat(24)))).toBe("BADCOOKIE");
  const cookie = cookieIn(send(queryFor("www.example. A", first), CLIENT, NOW));
  expect(sent(50, "www.example. A", withCookie(cookie))).toBe(50);
});

test("threads share the limit, even when one is a second behind", () => {
  const table = createRrlTable(1);
  const [first, second] = [0, 1].map(() => limited({ rate: 2 }, table));
  let total = 0;
  for (let turn = 0; turn < BURST; turn++) {
    total += first.sent(1, "www.example. A") + second.sent(1, "www.example. A", { now: NOW - 1 });
  }
  expect(total).toBe(BURST);
});

test("a clock that is set back shuts no one out", () => {
  const { sent } = limited();
  sent(BURST, "www.example. A");
  expect(sent(2 * BURST, "www.example. A", { now: NOW - 3600 })).toBe(BURST);
});

test("four times as many networks as there are buckets are all answered, and free no limited one", () => {
  const { send, sent } = limited();
  sent(BURST, "www.example. A");
  const request = queryFor("www.example. A");
  let answered = 0;
  for (let index = 0; index < 2 ** 18; index++) {
    const reply = send(request, `${10 + (index >> 16)}.${(index >> 8) & 255}.${index & 255}.1`, NOW);
    if (reply?.length > request.length) answered++;
  }
  expect([answered, sent(BURST, "www.example. A")]).toEqual([2 ** 18, 0]);
});
