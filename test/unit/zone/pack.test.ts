import { expect, test } from "vitest";
import { nsec3Hash, nsec3Owner } from "../../../src/dnssec/nsec3.js";
import { fromByteString } from "../../../src/wire/bytes.js";
import { Type } from "../../../src/wire/codes.js";
import { formatName, parseName } from "../../../src/wire/name.js";
import { comparePrefixes, sameNameBytes, viewOf } from "../../../src/wire/name-bytes.js";
import { formatRecord } from "../../../src/zone/write.js";
import { Zone } from "../../../src/zone/zone.js";
import { APEX, askerOf, zoneOf } from "../../support/answers.js";

const namesOf = (zone, nodes) => [...nodes].map((node) => formatName(zone.nameOf(node)));

test("names are in the order of RFC 4034 §6.1", () => {
  const prefixes = ["", "a.", "yljkjljk.a.", "Z.a.", "zABC.a.", "z.", "\\001.z.", "*.z.", "\\200.z."];
  const names = prefixes.map((prefix) => `${prefix}example.`);
  const zone = zoneOf(
    "example.",
    names.toReversed().reduce((text, name) => `${text}${name} A 192.0.2.1\n`, ""),
  );
  expect(namesOf(zone, zone.buffers.nodes)).toEqual(names);
  const prefix = (name) => [viewOf(fromByteString(parseName(name))), 0, parseName(name).length - 1];
  expect(names.toReversed().sort((a, b) => comparePrefixes(...prefix(a), ...prefix(b)))).toEqual(names);
});

test.each([0, 1, 2, 3, 4])("byte %i of a name matches only itself and, if a letter, its other case", (place) => {
  const nameWith = (byte) => viewOf(Uint8Array.of(0x7a, 0xff, 0x41, 0xdf, 0x5b).with(place, byte));
  const names = Array.from({ length: 256 }, (_, byte) => nameWith(byte));
  for (const [byte, name] of names.entries()) {
    const matches = [...names.keys()].filter((other) => sameNameBytes(name, 0, names[other], 0, 5));
    expect(matches).toEqual(/[A-Za-z]/.test(String.fromCharCode(byte)) ? [byte & ~0x20, byte | 0x20] : [byte]);
  }
});

test("a set has one TTL and no duplicates, and the SOA comes first", () => {
  const zone = zoneOf("example.", "@ 5 NS a\n@ 9 NS b\n@ NS A\n@ 7 SOA a h 1 1 1 1 1");
  expect([...zone.records()].map((record) => formatRecord(record))).toEqual([
    "example. 7 IN SOA a.example. h.example. 1 1 1 1 1",
    "example. 5 IN NS a.example.",
    "example. 5 IN NS b.example.",
  ]);
});

test("a zone crosses threads without a copy", () => {
  const zone = zoneOf("example.", `${APEX}a.b A 192.0.2.1`);
  const clone = new Zone(structuredClone(zone.buffers));
  zone.find(parseName("a.b.example."), Type.A).rdatas[0][3] = 9;
  expect([...clone.find(parseName("A.b.example."), Type.A).rdatas[0]]).toEqual([192, 0, 2, 9]);
});

// RFC 5155 Appendix A
const APEX_HASH = "0p9mhaveqvm6t7vbl5lop2u3t2rp3tom";
const A_HASH = "35mthgpgcu1qg68fab165klnsnk3dpvl";

test.each([
  ["example.", APEX_HASH],
  ["A.example.", A_HASH],
  ["*.w.example.", "r53bq7cc2uvmubfu5ocmm6pers9tk9en"],
])("the NSEC3 hash of %s", (name, hash) => {
  const digest = nsec3Hash(parseName(name), Buffer.from("aabbccdd", "hex"), 12);
  expect(formatName(nsec3Owner(digest, parseName("example.")))).toBe(`${hash}.example.`);
});

const TWO_CHAINS = `${APEX}
@ NSEC a SOA NS NSEC
a NSEC @ NSEC
${APEX_HASH} NSEC3 1 0 12 aabbccdd ${A_HASH} SOA NS
${A_HASH} NSEC3 1 0 12 aabbccdd ${APEX_HASH} A
${"1".repeat(32)} NSEC3 1 0 12 ee ${APEX_HASH} A
`;

test.each([
  ["no NSEC3PARAM", "", ["example.", "a.example."]],
  ["an NSEC3PARAM with flags", "@ NSEC3PARAM 1 1 12 aabbccdd", ["example.", "a.example."]],
  ["an unfinished NSEC3 chain", "@ NSEC3PARAM 1 0 12 ee", ["example.", "a.example."]],
  [
    "a change of salt",
    "@ NSEC3PARAM 1 0 12 ee\n@ NSEC3PARAM 1 0 12 aabbccdd",
    [`${APEX_HASH}.example.`, `${A_HASH}.example.`],
  ],
])("the denial chain of a zone with %s", (_what, parameters, owners) => {
  const zone = zoneOf("example.", TWO_CHAINS + parameters);
  expect(namesOf(zone, zone.buffers.chain)).toEqual(owners);
});

test("the owner of an NSEC3 record exists only if something else is at or below it (RFC 5155 §7.2.8)", () => {
  const rcode = (more) => askerOf(zoneOf("example.", TWO_CHAINS + more))(`${A_HASH}.example. TXT`).rcode;
  const additions = ["", `${A_HASH} A 192.0.2.1`, `x.${A_HASH} A 192.0.2.1`];
  expect(additions.map(rcode)).toEqual(["NXDOMAIN", "NOERROR", "NOERROR"]);
});
