// The examples of RFC 8973, and an unsigned DNS server small enough to hold any records, however wrong.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import { Flag, Rcode, Type } from "../../src/wire/codes.js";
import { decodeMessage, encodeMessage } from "../../src/wire/message-codec.js";
import { namesEqual, parseName } from "../../src/wire/name.js";
import { readRecords } from "../../src/zone/read.js";

/** Resolves with its `ADDR:PORT`. Queries that `fails` picks get SERVFAIL. */
export async function serveRecords(origin, text, fails = () => false) {
  const records = readRecords(text, { origin: parseName(origin), defaultTtl: 60 });
  const socket = createSocket("udp4").on("message", (query, { port, address }) => {
    const { id, questions } = decodeMessage(query);
    const [{ name, type }] = questions;
    const rcode = fails(questions[0]) ? Rcode.SERVFAIL : Rcode.NOERROR;
    const answers = records
      .filter((record) => !rcode && namesEqual(record.name, name) && [type, Type.CNAME].includes(record.type))
      .map((record) => ({ ...record, class: 1 }));
    socket.send(encodeMessage({ id, rcode, flags: Flag.QR | Flag.AA, questions, answers }), port, address);
  });
  onTestFinished(() => void socket.close());
  await once(socket.bind(0, "127.0.0.1"), "listening");
  return `127.0.0.1:${socket.address().port}`;
}

const HOSTS = "a AAAA 2001:db8::1\nb AAAA 2001:db8::2";

/** Relative to example.net. */
export const FIGURE_8 = `
@ NAPTR 100 10 "" "DOTS:signal.udp" "" signal
@ NAPTR 200 10 "" "DOTS:signal.tcp" "" signal
@ NAPTR 300 10 "" "DOTS:data.tcp" "" data
signal NAPTR 100 10 "s" "DOTS:signal.udp" "" _dots-signal._udp
signal NAPTR 200 10 "s" "DOTS:signal.tcp" "" _dots-signal._tcp
data NAPTR 100 10 "s" "DOTS:data.tcp" "" _dots-data._tcp
data NAPTR 200 10 "a" "DOTS:data.tcp" "" b
_dots-signal._udp SRV 0 0 5000 a
_dots-signal._tcp SRV 0 0 5001 a
_dots-data._tcp SRV 0 0 5002 a
${HOSTS}`;

export const FIGURE_9 = `
@ NAPTR 100 10 "" "DOTS-CALL-HOME:signal.udp" "" signal
@ NAPTR 200 10 "" "DOTS-CALL-HOME:signal.tcp" "" signal
signal NAPTR 100 10 "s" "DOTS-CALL-HOME:signal.udp" "" _dots-call-home._udp
signal NAPTR 200 10 "s" "DOTS-CALL-HOME:signal.tcp" "" _dots-call-home._tcp
_dots-call-home._udp SRV 0 0 6000 b
_dots-call-home._tcp SRV 0 0 6001 b
${HOSTS}`;

export const FIGURE_10 = `
_dots-signal._udp PTR a._dots-signal._udp
_dots-signal._udp PTR b._dots-signal._udp
a._dots-signal._udp SRV 0 0 4646 a
b._dots-signal._udp SRV 0 0 4646 b
a._dots-signal._udp TXT ""
b._dots-signal._udp TXT ""
${HOSTS}`;

export const TABLE_1 = [
  "udp 2001:db8::1 5000 signal",
  "tcp 2001:db8::1 5001 signal",
  "tcp 2001:db8::1 5002 data",
  "tcp 2001:db8::2 443 data",
];
export const TABLE_2 = ["udp 2001:db8::2 6000 signal", "tcp 2001:db8::2 6001 signal"];

export function rowsOf({ peers }) {
  return peers.map(({ protocol, address, port = "-", channel }) => `${protocol} ${address} ${port} ${channel}`);
}
