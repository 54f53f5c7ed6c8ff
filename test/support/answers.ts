// Asks an Authority or a server on loopback, and shows the replies as master-file text.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { isIPv6 } from "node:net";
import { CookiesAndRrl } from "../../src/authority/abuse/cookies-and-rrl.js";
import { Authority } from "../../src/authority/authority.js";
import { Query } from "../../src/authority/query.js";
import { listenDns } from "../../src/net/dns-listener.js";
import { parseAddress } from "../../src/wire/address.js";
import { Class, DEFAULT_CODE_POINTS, Flag, Rcode } from "../../src/wire/codes.js";
import { decodeMessage, encodeMessage } from "../../src/wire/message-codec.js";
import { parseName } from "../../src/wire/name.js";
import { parseType } from "../../src/wire/rdata/registry.js";
import { ZoneBuilder } from "../../src/zone/builder.js";
import { packZone } from "../../src/zone/pack.js";
import { readRecords } from "../../src/zone/read.js";
import { formatRecord } from "../../src/zone/write.js";

export const APEX = "@ SOA ns hostmaster 1 7200 900 1209600 60\n@ NS ns\n";

/** Packs the text as it is, without the checks of a build. The default TTL is 300. */
export function zoneOf(origin, text) {
  const draft = new ZoneBuilder(parseName(origin), { file: origin });
  for (const record of readRecords(text, { origin: draft.origin, defaultTtl: 300 })) draft.add(record);
  return packZone(draft);
}

export const dataOf = (...zones) => ({ zones, codePoints: DEFAULT_CODE_POINTS });

export const edns = (changes = {}) => ({ version: 0, udpSize: 1232, dnssecOk: false, options: [], ...changes });

/** `queryFor("www.example. A", { edns: edns() })` */
export function queryFor(question, rest = {}) {
  const [name, type] = question.split(" ");
  const questions = [{ name: parseName(name), type: parseType(type, DEFAULT_CODE_POINTS), class: Class.IN }];
  return encodeMessage({ id: 0x1234, questions, ...rest });
}

export function readable(bytes) {
  const { rcode, flags, answers, authorities, additionals } = decodeMessage(bytes);
  const lines = (records) => records.map((record) => formatRecord(record).replace(" IN ", " "));
  return {
    rcode: Object.keys(Rcode).find((name) => Rcode[name] === rcode),
    flags: Object.keys(Flag)
      .filter((name) => flags & Flag[name])
      .join(" "),
    answer: lines(answers),
    authority: lines(authorities),
    additional: lines(additionals),
  };
}

/** A function from a question to the readable reply. */
export function askerOf(...zones) {
  const authority = new Authority(dataOf(...zones));
  return (question, rest = {}, transport = "udp") => readable(authority.respond(queryFor(question, rest), transport));
}

/** A function from a request, its source and the second to the reply over UDP, if there is one. */
export function guardedAskerOf(defences, ...zones) {
  const [authority, guard, query] = [new Authority(dataOf(...zones)), new CookiesAndRrl(defences), new Query()];
  return (request, address, now) => {
    query.read(request, request.length);
    guard.inspect(query, parseAddress(address), now | 0, true);
    return authority.respondTo(query, "udp", guard);
  };
}

/** The fields of a query with these COOKIE options, in hex. */
export const withCookie = (...cookies) => ({
  edns: edns({ options: cookies.map((cookie) => ({ code: 10, data: Buffer.from(cookie, "hex") })) }),
});

export function cookieIn(reply) {
  const option = decodeMessage(reply).edns?.options.find(({ code }) => code === 10);
  return option && Buffer.from(option.data).toString("hex");
}

export const LOOPBACK = [{ address: "127.0.0.1", port: 0 }];

/** Options for `listenDns` that answer from the zones. */
export function serviceOf(...zones) {
  const data = dataOf(...zones);
  const authority = new Authority(data);
  const onError = (error) => {
    throw error;
  };
  return { data, onError, handler: (request, { transport }) => authority.respond(request, transport) };
}

export async function serveZones(...zones) {
  const listener = await listenDns(LOOPBACK, serviceOf(...zones));
  return { port: listener.endpoints[0].port, stop: () => listener.close() };
}

export async function askUdp(port, request, address = "127.0.0.1") {
  const socket = createSocket(isIPv6(address) ? "udp6" : "udp4");
  try {
    socket.send(request, port, address);
    return (await once(socket, "message", { signal: AbortSignal.timeout(20_000) }))[0];
  } finally {
    socket.close();
  }
}
