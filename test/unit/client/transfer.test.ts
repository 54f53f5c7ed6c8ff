// A primary that sends what today's servers do not: unsigned messages between signed ones, and broken transfers.
import { createHmac } from "node:crypto";
import { createServer } from "node:net";
import packet from "dns-packet";
import { expect, test } from "vitest";
import { transferZone } from "../../../src/client/transfer.js";
import { systemClock } from "../../../src/common/clock.js";
import { parseName } from "../../../src/wire/name.js";
import { appendTsig, splitTsig } from "../../../src/wire/tsig.js";
import { keyOf } from "../../support/replication.js";
import { listen } from "../../support/tls-peers.js";

const key = keyOf("xfr");
const SOA = { type: "SOA", name: "example.com", data: { mname: "ns.example", rname: "h.example" } };
const host = (name) => ({ type: "A", name, data: "192.0.2.1" });
const u16 = (value) => Buffer.of(value >> 8, value & 255);

/** Signs the messages whose places are listed, with the digests of RFC 8945 §4.3 and §5.3.1. */
function replies(request, contents, signed) {
  const { message, tsig } = splitTsig(request);
  const { id, questions } = packet.decode(Buffer.from(message));
  const timers = Buffer.concat([u16(0), u16(tsig.timeSigned >>> 16), u16(tsig.timeSigned & 0xffff), u16(tsig.fudge)]);
  const variables = [Buffer.from("\x03xfr\0\0\xff\0\0\0\0\x0bhmac-sha256\0", "latin1"), timers, Buffer.alloc(4)];
  let covered = [u16(tsig.mac.length), tsig.mac];
  return contents.map((answers, index) => {
    const bytes = packet.encode({ type: "response", id, questions: index === 0 ? questions : [], answers });
    covered.push(bytes);
    if (!signed.includes(index)) return bytes;
    const input = Buffer.concat([...covered, ...(index === 0 ? variables : [timers])]);
    const mac = createHmac("sha256", key.secret).update(input).digest();
    covered = [u16(mac.length), mac];
    return appendTsig(bytes, { ...tsig, mac });
  });
}

async function transfer(contents, signed, alter = (messages) => messages) {
  const primary = createServer((socket) =>
    socket.once("data", (frame) => {
      const messages = alter(replies(frame.subarray(2), contents, signed));
      socket.end(Buffer.concat(messages.flatMap((bytes) => [u16(bytes.length), bytes])));
    }),
  );
  const live = { server: { address: "127.0.0.1", port: await listen(primary) }, key, clock: systemClock };
  const types = [];
  return { refusal: await transferZone(parseName("example.com"), live, ({ type }) => types.push(type)), types };
}

const ZONE = [[SOA], [host("a.example.com"), host("outside.example")], [host("b.example.com")], [SOA]];

test("unsigned messages between signed ones are accepted, and names outside the zone dropped", async () => {
  expect(await transfer(ZONE, [0, 3])).toEqual({ refusal: undefined, types: [6, 1, 1] });
});

test.each([
  ["a message is taken out", [0, 3], (messages) => messages.toSpliced(1, 1), /BADSIG/],
  ["the last message is unsigned", [0, 2], undefined, /not signed/],
  ["it stops early", [0, 1, 2, 3], (messages) => messages.slice(0, 3), /closed the connection/],
])("the transfer fails when %s", async (_, signed, alter, message) => {
  await expect(transfer(ZONE, signed, alter)).rejects.toThrow(message);
});

test("a server that hangs up, or does not sign its first message, gives no transfer", async () => {
  expect(await transfer(ZONE, [], () => [])).toEqual({
    refusal: expect.stringMatching(/^127\.0\.0\.1:\d+ closed the connection without a reply$/),
    types: [],
  });
  expect(await transfer(ZONE, [3])).toEqual({ refusal: expect.stringContaining("not signed"), types: [] });
});
