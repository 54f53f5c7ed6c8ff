import { describe, expect, test } from "vitest";
import { encodeMessage } from "../../../src/wire/message-codec.js";
import { APEX, cookieIn, guardedAskerOf, queryFor, readable, withCookie, zoneOf } from "../../support/answers.js";

const ZONE = zoneOf("example.", `${APEX}www A 192.0.2.1`);
const askerWith = (...secrets) =>
  guardedAskerOf({ cookies: { fixed: secrets.map((secret) => Buffer.from(secret, "hex")) } }, ZONE);
const query = (...cookies) => queryFor("www.example. A", withCookie(...cookies));
const cookieOnly = (cookie) => encodeMessage({ id: 1, ...withCookie(cookie) });
const isValid = (ask, cookie, address, now) => readable(ask(cookieOnly(cookie), address, now)).rcode === "NOERROR";

// RFC 9018 appendix A.
const SECRET = "e5e973e5a6b2a43f48e7dc849e37bfcf";
const [ADDRESS, MADE_AT, CLIENT] = ["198.51.100.100", 1559731985, "2464c4abcf10c957"];
const COOKIE = `${CLIENT}010000005cf79f111f8130c3eee29480`;
const ask = askerWith(SECRET);

describe("the vectors of RFC 9018", () => {
  test("A.1, a new cookie", () => expect(cookieIn(ask(query(CLIENT), ADDRESS, MADE_AT))).toBe(COOKIE));

  test("A.2, a renewed one", () => {
    expect(cookieIn(ask(query(COOKIE), ADDRESS, 1559734385))).toBe(`${CLIENT}010000005cf7a871d4a564a1442aca77`);
  });

  test("A.3, with reserved bytes set", () => {
    const old = "fc93fc62807ddb8601abcdef5cf78f71a314227b6679ebf5";
    expect(isValid(ask, old, "203.0.113.203", 1559727985)).toBe(true);
    expect(cookieIn(ask(query(old), "203.0.113.203", 1559734700))).toBe(
      "fc93fc62807ddb86010000005cf7a9acf73a7810aca2381e",
    );
  });

  test("A.4, over IPv6 with a secret that was rolled over", () => {
    const rolled = askerWith("445536bcd2513298075a5d379663c962", "dd3bdf9344b678b185a6f5cb60fca715");
    const old = "22681ab97d52c298010000005cf7c57926556bd0934c72f8";
    const reply = rolled(cookieOnly(old), "2001:db8:220:1:59de:d0f4:8769:82b8", 1559741961);
    expect([readable(reply).rcode, cookieIn(reply)]).toEqual([
      "NOERROR",
      "22681ab97d52c298010000005cf7c609a6bb79d16625507a",
    ]);
  });
});

test("a cookie holds from five minutes ahead to an hour back, and for its own address", () => {
  const ages = [-301, -300, 3600, 3601];
  expect(ages.map((age) => isValid(ask, COOKIE, ADDRESS, MADE_AT + age))).toEqual([false, true, true, false]);
  expect(isValid(ask, COOKIE, "198.51.100.101", MADE_AT)).toBe(false);
});

test.each([2 ** 31, 2 ** 32])("a cookie holds as the clock passes %i", (edge) => {
  const daily = guardedAskerOf({ cookies: { seed: Buffer.alloc(32) } }, ZONE);
  expect(isValid(daily, cookieIn(daily(query(CLIENT), ADDRESS, edge - 5)), ADDRESS, edge + 5)).toBe(true);
});

test("no byte of a cookie can be changed or added", () => {
  for (let at = 0; at < 24; at++) {
    const changed = Buffer.from(COOKIE, "hex");
    changed[at] ^= 1;
    expect(isValid(ask, changed.toString("hex"), ADDRESS, MADE_AT)).toBe(false);
  }
  expect(isValid(ask, `${COOKIE}00`, ADDRESS, MADE_AT)).toBe(false);
});

test("RFC 7873 §5.2.2: lengths other than 8 and 16 to 40 are malformed, and the rest are answered", () => {
  for (let length = 0; length < 50; length++) {
    const reply = ask(query(CLIENT.repeat(7).slice(0, 2 * length)), ADDRESS, MADE_AT);
    const isLegal = length === 8 || (length >= 16 && length <= 40);
    expect([readable(reply).rcode, cookieIn(reply)]).toEqual(isLegal ? ["NOERROR", COOKIE] : ["FORMERR", undefined]);
  }
});

test("§5.2: only the first option counts, and errors carry a cookie too", () => {
  expect(cookieIn(ask(query(CLIENT, "00"), ADDRESS, MADE_AT))).toBe(COOKIE);
  const refusal = ask(queryFor("elsewhere. A", withCookie(CLIENT)), ADDRESS, MADE_AT);
  expect([readable(refusal).rcode, cookieIn(refusal)]).toEqual(["REFUSED", COOKIE]);
});

test.each([
  ["a client cookie", CLIENT, "NOERROR"],
  ["a valid server cookie", COOKIE, "NOERROR"],
  ["an invalid one", CLIENT.repeat(3), "BADCOOKIE"],
])("§5.4: no question and %s", (_, cookie, rcode) => {
  const reply = ask(cookieOnly(cookie), ADDRESS, MADE_AT);
  expect([readable(reply).rcode, cookieIn(reply)]).toEqual([rcode, COOKIE]);
});

test("§5.2: with cookies off, the option is ignored", () => {
  const plain = guardedAskerOf({}, ZONE);
  expect(plain(query("00"), ADDRESS, 0)).toEqual(plain(query(), ADDRESS, 0));
  expect(readable(plain(cookieOnly(CLIENT), ADDRESS, 0)).rcode).toBe("FORMERR");
});

test("the cookie counts towards the size of the reply", () => {
  // 12 header + 13 question + 12 record fields + 11 OPT + 28 cookie
  const flagsWith = (size) => {
    const zone = zoneOf("example.", `${APEX}@ TYPE1000 \\# ${size} ${"00".repeat(size)}`);
    const reply = guardedAskerOf({ cookies: { seed: Buffer.alloc(32) } }, zone)(
      queryFor("example. TYPE1000", withCookie(CLIENT)),
      ADDRESS,
      0,
    );
    expect(cookieIn(reply)).toHaveLength(48);
    return readable(reply).flags;
  };
  expect([flagsWith(1232 - 76), flagsWith(1233 - 76)]).toEqual(["QR AA", "QR AA TC"]);
});

test("§7.1: a secret of its own changes once a day, alike on each thread, and no cookie is lost by that", () => {
  const [first, second] = [0, 1].map(() => guardedAskerOf({ cookies: { seed: Buffer.alloc(32, 7) } }, ZONE));
  let replaced = 0;
  for (let now = MADE_AT; now < MADE_AT + 3 * 86_400; now += 1200) {
    const cookie = cookieIn(first(query(CLIENT), ADDRESS, now));
    const reply = second(cookieOnly(cookie), ADDRESS, now + 1200);
    expect(readable(reply).rcode).toBe("NOERROR");
    if (cookieIn(reply) !== cookie) replaced++;
  }
  expect(replaced).toBe(3);
});
