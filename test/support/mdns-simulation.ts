// A responder on a fake clock and fake links. Records are zone-file text, with "!" in front for the cache-flush bit.
import { Responder } from "../../src/mdns/responder.js";
import { formatAddress, parseAddress } from "../../src/wire/address.js";
import { Class, Flag, Type } from "../../src/wire/codes.js";
import { decodeMessage, encodeMessage } from "../../src/wire/message-codec.js";
import { formatName, parseName } from "../../src/wire/name.js";
import { readRecords } from "../../src/zone/read.js";
import { formatRecord } from "../../src/zone/write.js";
import { fakeClock } from "./fake-clock.js";

const TOP_BIT = 0x8000;

export const ENUMERATION = "_services._dns-sd._udp.local. 4500 IN PTR _dot._tcp.local.";
export const PTR = "_dot._tcp.local. 4500 IN PTR Home._dot._tcp.local.";
export const SRV = "Home._dot._tcp.local. 120 IN SRV 0 0 853 router.local.";
export const TXT = 'Home._dot._tcp.local. 4500 IN TXT "adn=dns.example"';
export const A = "router.local. 120 IN A 10.0.0.1";
export const AAAA = "router.local. 120 IN AAAA fd00::1";
export const SERVICE = [ENUMERATION, PTR, SRV, TXT, A, AAAA];

export const flush = (line) => `!${line}`;
export const withTtl = (line, ttl) => line.replace(/ \d+ IN /, ` ${ttl} IN `);
export const goodbye = (line) => withTtl(line, 0);

export const toRecords = (lines) =>
  lines.map((line) => ({
    ...readRecords(line.replace(/^!/, ""))[0],
    class: Class.IN | (line.startsWith("!") ? TOP_BIT : 0),
  }));

export const toLines = (records) => records.map((record) => (record.class & TOP_BIT ? "!" : "") + formatRecord(record));

/** "name TYPE", or "name TYPE QU". */
export function toQuestion(text) {
  if (typeof text !== "string") return text;
  const [name, type, unicast] = text.split(" ");
  return { name: parseName(name), type: Type[type], class: Class.IN | (unicast ? TOP_BIT : 0) };
}

export const toPacket = ({ questions = [], answers = [], authorities = [], additionals = [], ...header }) =>
  encodeMessage({
    ...header,
    questions: questions.map(toQuestion),
    answers: toRecords(answers),
    authorities: toRecords(authorities),
    additionals: toRecords(additionals),
  });

export const PEER = { family: 4, address: "10.0.0.2", port: 5353, legacy: false, onSubnet: true, thisMachine: false };
export const LEGACY = { port: 40000, legacy: true };
export const NEIGHBOUR = { address: "10.0.0.1", thisMachine: true };

/**
 * Every random delay is the middle of its range unless `random` says otherwise, so probes leave at 125, 375 and 625 ms
 * and announcements at 875 and 1875 ms. Each multicast comes back to the responder, as it does from a kernel.
 */
export function simulate(lines = SERVICE, options = {}) {
  const { clock = fakeClock(), random = 0.5, links = { eth0: {} }, hosts = [], machine, onSend, ...rest } = options;
  const port = { shared: false, arrival: -Infinity, isShared: () => port.shared, lastArrival: () => port.arrival };
  // The machine has its links' addresses, and the declared ones unless `elsewhere` says that they are another's.
  const declared = options.elsewhere ? [] : lines.map((line) => line.split(" ").at(-1));
  const own = [...declared, ...Object.values(links).flatMap(({ addresses = [] }) => addresses)];
  const hasAddress = (bytes) => own.includes(formatAddress(bytes));
  const events = [];
  const responder = new Responder(
    { clock, random: () => random, port, machineName: machine && parseName(machine), hasAddress },
    { ...rest, onEvent: (event) => events.push(event) },
  );
  let sent = [];
  let since = clock.elapsed();

  function record(link, family, to, bytes) {
    const message = decodeMessage(bytes);
    const packet = {
      at: clock.elapsed() - since,
      link,
      family,
      to,
      bytes,
      message,
      isProbe: !(message.flags & Flag.QR),
      questions: message.questions.map(({ name }) => formatName(name)),
      answers: toLines(message.answers),
      authorities: toLines(message.authorities),
      additionals: toLines(message.additionals),
    };
    sent.push(packet);
    if (to === "group") clock.after(0, () => responder.receive(link, bytes, { ...PEER, ...NEIGHBOUR, family }));
    onSend?.(packet);
  }

  const fakeLink = (name, { addresses = [], families = [4], packetBytes = 1452, isLoopback }) => ({
    isLoopback,
    families,
    packetBytes,
    addresses: addresses.map(parseAddress),
    multicast: (family, bytes) => record(name, family, "group", bytes),
    unicast: (to, bytes) => record(name, to.family, `${to.address}:${to.port}`, bytes),
  });

  const simulation = {
    clock,
    port,
    events,
    responder,
    links: Object.fromEntries(Object.entries(links).map(([name, shape]) => [name, fakeLink(name, shape)])),
    /** Advances, and gives what was sent since the last call. Each `at` counts from the end of that call. */
    run(milliseconds) {
      clock.advance(milliseconds);
      const packets = sent;
      [sent, since] = [[], clock.elapsed()];
      return packets;
    },
    /** Runs past the announcements and the second after them. */
    settle() {
      simulation.run(5000);
      return simulation;
    },
    update: (changed) =>
      responder.update({ records: toRecords(changed), interfaceHosts: hosts.map((h) => parseName(h)) }),
    hear: (message, { link = "eth0", ...from } = {}) =>
      responder.receive(link, toPacket(message), { ...PEER, ...from }),
    ask: (question, from) => simulation.hear({ questions: [question] }, from),
    respond: (answers, from) => simulation.hear({ flags: Flag.QR | Flag.AA, answers }, from),
    names: () => responder.names.map(({ name }) => formatName(name)),
  };
  simulation.update(lines);
  for (const [name, link] of Object.entries(simulation.links)) responder.attach(name, link);
  return simulation;
}

export const timesOf = (packets) => packets.map(({ at }) => at);
export const answersOf = (packets) => packets.flatMap(({ answers }) => answers);
export const probesOf = (packets) => packets.filter(({ isProbe }) => isProbe);
export const responsesOf = (packets) => packets.filter(({ isProbe }) => !isProbe);
