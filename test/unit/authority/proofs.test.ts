import { expect, test } from "vitest";
import { Type } from "../../../src/wire/codes.js";
import { formatName, lowerName, parseName } from "../../../src/wire/name.js";
import { parseType } from "../../../src/wire/rdata/registry.js";
import { askerOf } from "../../support/answers.js";
import { askingZones, signedExample } from "../../support/signed-example.js";

/** The first label of the owner of each NSEC, NSEC3 and DS record in the authority section. */
function proofOf(kind, question) {
  const [name, type] = question.split(" ");
  const { authorities } = askingZones([signedExample(kind)])(parseName(name), parseType(type));
  const proof = authorities.filter((record) => [Type.NSEC, Type.NSEC3, Type.DS].includes(record.type));
  const covered = authorities.filter((record) => record.type === Type.RRSIG).map((record) => lowerName(record.name));
  expect(covered).toEqual(expect.arrayContaining(proof.map((record) => lowerName(record.name))));
  return proof.map((record) => formatName(lowerName(record.name))).sort();
}

test.each([
  ["B.1", "x.w.example. MX", []],
  ["B.2", "ml.example. A", ["b.example.", "example."]],
  ["B.3", "ns1.example. MX", ["ns1.example."]],
  ["B.4", "mc.a.example. MX", ["a.example."]],
  ["B.5", "mc.b.example. MX", ["b.example."]],
  ["B.6", "a.z.w.example. MX", ["x.y.w.example."]],
  ["B.7", "a.z.w.example. AAAA", ["*.w.example.", "x.y.w.example."]],
  ["B.8", "example. DS", ["example."]],
])("RFC 4035 %s: %s", (_, question, owners) => expect(proofOf("nsec", question)).toEqual(owners));

test.each([
  ["B.1", "a.c.x.w.example. A", ["0p9m", "35mt", "b4um"]],
  ["B.2", "ns1.example. MX", ["2t7b"]],
  ["B.2.1", "y.w.example. A", ["ji6n"]],
  // ldns-nsec3-hash gives j7hv... for b.example, the opted-out delegation here.
  ["B.3", "mc.b.example. MX", ["0p9m", "gjeq"]],
  ["B.4", "a.z.w.example. MX", ["q04j"]],
  ["B.5", "a.z.w.example. AAAA", ["k8ud", "q04j", "r53b"]],
  ["B.6", "example. DS", ["0p9m"]],
])("RFC 5155 %s: %s", (_, question, hashes) => {
  expect(proofOf("opt-out", question).map((owner) => owner.slice(0, 4))).toEqual(hashes);
});

test("RFC 5155 §7.2.8: the owner of an NSEC3 record does not exist", () => {
  const ask = askerOf(signedExample("opt-out"));
  expect(ask("0p9mhaveqvm6t7vbl5lop2u3t2rp3tom.example. NSEC3")).toMatchObject({ rcode: "NXDOMAIN", answer: [] });
});
