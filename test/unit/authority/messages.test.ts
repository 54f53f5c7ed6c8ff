import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { Authority } from "../../../src/authority/authority.js";
import { decodeMessage } from "../../../src/wire/message-codec.js";
import { APEX, dataOf, edns, queryFor, readable, zoneOf } from "../../support/answers.js";
import { mutatedQuery, VARIED_ZONE } from "../../support/mutations.js";

const authority = new Authority(dataOf(VARIED_ZONE));
const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
const NAME = "076578616d706c6500";
const QUESTION = `${NAME} 0006 0001`;
const OPT = "00 0029 04d0 00000000 0000";
const TSIG = "016b00 00fa 00ff 00000000 0000";
const withReason = (code) => `00 0029 04d0 00000000 0006 000f 0002 ${code}`;
/** A header with ID 1234, from its flags and four counts. */
const header = (flags, counts) => `1234 ${flags} ${[...counts].map((count) => `000${count}`).join("")}`;

describe("silence", () => {
  test.each([
    ["nothing", ""],
    ["less than a header", "1234 0000 0001 0000 0000 00"],
    ["a response", header("8000", "1000") + QUESTION],
    ["a malformed response", `${header("8001", "1000")}ff`],
  ])("for %s", (_what, request) => expect(authority.respond(hex(request), "udp")).toBeUndefined());
});

describe("rejections", () => {
  const FORMERR = header("8001", "0000");
  const ECHOED = header("8001", "1000") + QUESTION;
  const ECHOED_WITH_OPT = header("8001", "1001") + QUESTION + OPT;
  const ask = (fields) => `${header("0000", "1001")}${NAME}${fields}${OPT}`;
  const refusal = (flags, fields, reason) => `${header(flags, "1001")}${NAME}${fields}${withReason(reason)}`;

  test.each([
    ["no question", header("0000", "0000"), FORMERR],
    ["two questions", header("0000", "2000") + QUESTION + QUESTION, FORMERR],
    ["a question cut short", `${header("0000", "1000")}${NAME}0006`, FORMERR],
    ["a pointer in the question", `${header("0000", "1000")}c00c 0006 0001`, FORMERR],
    ["a name of 256 bytes", `${header("0000", "1000")}026161${"0161".repeat(126)}00 0006 0001`, FORMERR],
    ["bytes after the end", `${header("0000", "1000")}${QUESTION}00`, ECHOED],
    ["a missing record", header("0000", "1001") + QUESTION, ECHOED],
    ["OPT among the answers", header("0000", "1100") + QUESTION + OPT, ECHOED],
    ["a record after TSIG", header("0000", "1002") + QUESTION + TSIG + OPT, ECHOED],
    ["two OPT records", header("0000", "1002") + QUESTION + OPT + OPT, ECHOED_WITH_OPT],
    ["OPT with an owner", `${header("0000", "1001")}${QUESTION}0161${OPT}`, ECHOED_WITH_OPT],
    [
      "an option cut short",
      `${header("0000", "1001")}${QUESTION}00 0029 04d0 00000000 0004 0064 0001`,
      ECHOED_WITH_OPT,
    ],
    ["an unknown TSIG key", header("0000", "1001") + QUESTION + TSIG, header("8009", "1000") + QUESTION],
    ["NOTIFY", header("2000", "1000") + QUESTION, header("a005", "1000") + QUESTION],
    ["UPDATE", header("2800", "1000") + QUESTION, header("a805", "1000") + QUESTION],
    ["an unknown opcode with any body", `${header("1800", "1111")}ff`, header("9804", "0000")],
    ["AXFR", ask("00fc 0001"), refusal("8005", "00fc 0001", "0012")],
    ["MAILB", ask("00fd 0001"), refusal("8004", "00fd 0001", "0015")],
    ["class CH", ask("0010 0003"), refusal("8005", "0010 0003", "0015")],
    [
      "a name in no zone",
      `${header("0100", "1001")}00 0002 0001${OPT}`,
      `${header("8105", "1001")}00 0002 0001${withReason("0014")}`,
    ],
  ])("%s", (_what, request, expected) => expect(authority.respond(hex(request), "udp")).toEqual(hex(expected)));
});

describe("sizes", () => {
  // 12 header + 13 question + 12 record fields + the RDATA, and 11 for OPT
  const outcome = (bytes, rest, { transport = "udp", udpSize = undefined } = {}) => {
    const size = bytes - 37 - (rest.edns ? 11 : 0);
    const zone = zoneOf("example.", `${APEX}@ TYPE1000 \\# ${size} ${"00".repeat(size)}`);
    const reply = new Authority({ ...dataOf(zone), udpSize }).respond(queryFor("example. TYPE1000", rest), transport);
    const { flags, answer } = readable(reply);
    expect(decodeMessage(reply).edns !== undefined).toBe(rest.edns !== undefined);
    return flags.includes("TC") ? `truncated to ${answer.length} records` : reply.length;
  };

  test.each([
    [512, {}, {}],
    [512, { edns: edns({ udpSize: 100 }) }, {}],
    [800, { edns: edns({ udpSize: 800 }) }, {}],
    [1232, { edns: edns({ udpSize: 4096 }) }, {}],
    [1400, { edns: edns({ udpSize: 4096 }) }, { udpSize: 1400 }],
    [65535, { edns: edns({ udpSize: 512 }) }, { transport: "tcp" }],
  ])("%i bytes fit and one more does not, with %j and %j", (limit, rest, server) => {
    expect(outcome(limit, rest, server)).toBe(limit);
    expect(outcome(limit + 1, rest, server)).toBe("truncated to 0 records");
  });
});

test("a mutated query gets silence or a valid response, whatever came before it", () => {
  const check = (request) => {
    const reply = authority.respond(request, "udp");
    expect(reply).toEqual(new Authority(dataOf(VARIED_ZONE)).respond(request, "udp"));
    expect(reply === undefined).toBe(request.length < 12 || request[2] >= 0x80);
    if (!reply) return;
    expect(decodeMessage(reply).id).toBe(request.readUint16BE(0));
    expect(reply.length).toBeLessThanOrEqual(1232);
    expect(authority.respond(reply, "udp")).toBeUndefined();
  };
  fc.assert(fc.property(mutatedQuery, check), { seed: 8906, numRuns: 10_000 });
});
