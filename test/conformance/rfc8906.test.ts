// The tests of RFC 8906 §8, with the dig options that it gives.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { afterAll, expect, test } from "vitest";
import { APEX, serveZones, zoneOf } from "../support/answers.js";

const filler = (byte) => Buffer.alloc(260, byte).toString("base64");
const ZONE = `${APEX}
@ DNSKEY 257 3 8 ${filler(1)}
@ DNSKEY 256 3 8 ${filler(2)}
@ RRSIG SOA 8 1 300 20400101000000 20200101000000 1 example. ${filler(3)}`;

const SOA = { status: "NOERROR", flags: "qr aa", answer: ["SOA"], edns: undefined };
const EDNS = "version: 0, flags:; udp: 1232";
const EDNS_DO = "version: 0, flags: do; udp: 1232";
const BADVERS = { status: "BADVERS", flags: "qr", answer: [], edns: EDNS };

const server = await serveZones(zoneOf("example.", ZONE));
afterAll(() => server.stop());

test.each([
  ["8.1.1", "+noedns +noad +norec soa", SOA],
  ["8.1.2", "+noedns +noad +norec type1000", { ...SOA, answer: [] }],
  ["8.1.3.1", "+noedns +noad +norec +cd soa", { ...SOA, flags: "qr aa cd" }],
  ["8.1.3.2", "+noedns +norec +ad soa", SOA],
  ["8.1.3.3", "+noedns +noad +norec +zflag soa", SOA],
  ["8.1.3.4", "+noedns +noad +rec soa", { ...SOA, flags: "qr aa rd" }],
  ["8.1.4", "+noedns +noad +opcode=15 +norec +header-only", { status: "NOTIMP", flags: "qr", answer: [] }],
  ["8.1.5", "+noedns +noad +norec +tcp soa", SOA],
  ["8.2.1", "+nocookie +edns=0 +noad +norec soa", { ...SOA, edns: EDNS }],
  ["8.2.2", "+nocookie +edns=1 +noednsneg +noad +norec soa", BADVERS],
  ["8.2.3", "+nocookie +edns=0 +noad +norec +ednsopt=100 soa", { ...SOA, edns: EDNS }],
  ["8.2.4", "+nocookie +edns=0 +noad +norec +ednsflags=0x40 soa", { ...SOA, edns: EDNS }],
  ["8.2.5", "+nocookie +edns=1 +noednsneg +noad +norec +ednsflags=0x40 soa", BADVERS],
  ["8.2.6", "+nocookie +edns=1 +noednsneg +noad +norec +ednsopt=100 soa", BADVERS],
  ["8.2.7", "+norec +dnssec +bufsize=512 +ignore dnskey", { ...SOA, flags: "qr aa tc", answer: [], edns: EDNS_DO }],
  ["8.2.8", "+nocookie +edns=0 +noad +norec +dnssec soa", { ...SOA, answer: ["SOA", "RRSIG"], edns: EDNS_DO }],
  ["8.2.9", "+nocookie +edns=1 +noednsneg +noad +norec +dnssec soa", { ...BADVERS, edns: EDNS_DO }],
  ["8.2.10", "+edns=0 +noad +norec +cookie +nsid +expire +subnet=0.0.0.0/0 soa", { ...SOA, edns: EDNS }],
])("§%s: dig %s", async (section, options, expected) => {
  const args = ["-r", "@127.0.0.1", "-p", String(server.port), "+noauthority", "example.", ...options.split(" ")];
  const { stdout } = await promisify(execFile)("dig", args);
  expect({
    status: /status: (\w+)/.exec(stdout)[1],
    flags: /^;; flags: ([^;]*);/m.exec(stdout)[1],
    answer: [...stdout.matchAll(/^example\.\s+\d+\s+IN\s+(\w+)/gm)].map(([, type]) => type),
    edns: /^; EDNS: (.*)/m.exec(stdout)?.[1],
  }).toEqual(expected);
  expect(stdout).not.toMatch(/MBZ|OPT=100|malformed|extra bytes/);
  if (section === "8.1.4")
    expect(stdout).toMatch(/opcode: RESERVED15,.*\n.*QUERY: 0, ANSWER: 0, AUTHORITY: 0, ADDITIONAL: 0/);
});
