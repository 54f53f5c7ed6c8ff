import packet from "dns-packet";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Class, Flag, Rcode } from "../../../src/wire/codes.js";
import { WireError } from "../../../src/wire/errors.js";
import { decodeMessage, encodeMessage } from "../../../src/wire/message-codec.js";
import { MessageWriter, Section } from "../../../src/wire/message-writer.js";
import { parseName } from "../../../src/wire/name.js";
import { readRecords } from "../../../src/zone/read.js";
import { edns, readable } from "../../support/answers.js";
import { mutated } from "../../support/mutations.js";

const hex = (text) => Buffer.from(text.replace(/\s/g, ""), "hex");
const records = (text) => readRecords(text, { defaultTtl: 1 }).map((record) => ({ ...record, class: Class.IN }));
const question = (name) => ({ name: parseName(name), type: 1, class: Class.IN });

const MESSAGE = {
  id: 7,
  opcode: 0,
  rcode: Rcode.BADVERS,
  flags: Flag.QR | Flag.AA,
  questions: [question("www.example.")],
  answers: records("www.example. CNAME a.example.\na.example. MX 5 b.a.example."),
  authorities: records("example. SOA ns.example. h.example. 1 2 3 4 5"),
  additionals: records('s.example. SRV 1 2 3 a.example.\ns.example. TXT "x"'),
  edns: edns({ dnssecOk: true, options: [{ code: 100, data: Buffer.of(1, 2) }] }),
};

test("names are compressed as in RFC 1035 §4.1.4", () => {
  const bytes = encodeMessage({ questions: ["F.ISI.ARPA.", "FOO.F.ISI.ARPA.", "arpa.", "."].map(question) });
  const names = ["0146 03495349 0441525041 00", "03464f4f c00c", "c012", "00"];
  expect(bytes.subarray(12)).toEqual(hex(names.map((name) => `${name} 0001 0001`).join("")));
});

test("dns-packet reads what is written", () => {
  expect(packet.decode(encodeMessage(MESSAGE))).toMatchObject({
    id: 7,
    flag_aa: true,
    answers: [{ name: "www.example", data: "a.example" }, { data: { preference: 5, exchange: "b.a.example" } }],
    authorities: [{ name: "example", data: { mname: "ns.example", rname: "h.example", minimum: 5 } }],
    additionals: [{ data: { target: "a.example" } }, { name: "s.example" }, { extendedRcode: 1, flag_do: true }],
  });
});

test("a message survives the round trip", () => {
  expect(decodeMessage(encodeMessage(MESSAGE))).toEqual(MESSAGE);
});

test("an SRV target is read compressed but never written so (RFC 3597 §4)", () => {
  const head = "0000 0000 0000 0001 0000 0000  016100 0021 0001 00000001";
  const message = decodeMessage(hex(`${head} 0008 000100020003 c00c`));
  expect(encodeMessage(message)).toEqual(hex(`${head} 0009 000100020003 016100`));
});

test("names beyond a pointer's reach are still right", () => {
  const lines = Array.from({ length: 2000 }, (_, index) => `h${index >> 1}.example. 1 NS n${index}.example.`);
  const bytes = encodeMessage({ answers: records(lines.join("\n")) });
  expect(bytes.length).toBeGreaterThan(0x4000);
  expect(packet.decode(bytes).answers.map(({ name, data }) => `${name}. 1 NS ${data}.`)).toEqual(lines);
});

test("a record that does not fit leaves no trace", () => {
  const writer = new MessageWriter(new Uint8Array(50));
  const [large, small] = records(`a.example. TXT "${"x".repeat(50)}"\nb.a.example. A 192.0.2.1`);
  expect([large, small].map((record) => writer.addRecord(Section.ANSWER, record))).toEqual([false, true]);
  expect(readable(writer.view()).answer).toEqual(["b.a.example. 1 A 192.0.2.1"]);
});

test.each([
  ["a pointer to itself", "c00c 0001 0001"],
  ["a pointer in a circle", "0161 c00c 0001 0001"],
  ["a pointer forwards", "c00e 0001 0001"],
  ["a pointer into the header", "c002 0001 0001"],
  ["a reserved label type", "4161 00 0001 0001"],
  ["a name of 256 bytes", `026161${"0161".repeat(126)}00 0001 0001`],
  ["bytes after the end", "00 0001 0001 00"],
])("%s is refused", (_what, body) => {
  expect(() => decodeMessage(hex(`0000 0000 0001 0000 0000 0000 ${body}`))).toThrow(WireError);
});

test("a mutated message gives a WireError, or a message that can be written and read again", () => {
  const check = (bytes, lenient) => {
    let message = MESSAGE;
    try {
      message = decodeMessage(bytes, { lenient });
    } catch (thrown) {
      expect(thrown).toBeInstanceOf(WireError);
      return;
    }
    const written = encodeMessage(message);
    expect(encodeMessage(decodeMessage(written, { lenient }))).toEqual(written);
  };
  const messages = mutated(fc.constant(encodeMessage(MESSAGE)));
  fc.assert(fc.property(messages, fc.boolean(), check), { seed: 1035, numRuns: 10_000 });
});
