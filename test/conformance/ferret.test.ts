import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { askerOf, zoneOf } from "../support/answers.js";

const cases = readFileSync(new URL("../../../shared/data/ferret.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

function recorded(lines) {
  const field = (name) => lines.find((line) => line.startsWith(`${name} `)).slice(name.length + 1);
  const section = (from, to) =>
    lines.slice(lines.indexOf(from) + 1, to && lines.indexOf(to)).map((line) => line.replace(" IN ", " "));
  return {
    rcode: field("rcode"),
    flags: field("flags"),
    answer: section(";ANSWER", ";AUTHORITY"),
    authority: section(";AUTHORITY", ";ADDITIONAL"),
    additional: section(";ADDITIONAL"),
  };
}

/** Beside an answer, servers are free to differ in the other sections. */
function essence({ rcode, flags, answer, authority, additional }) {
  const rest = answer.length === 0 && { authority: authority.toSorted(), additional: additional.toSorted() };
  return { rcode, authoritative: flags.includes("AA"), answer: answer.toSorted(), ...rest };
}

test("every Ferret case is answered as BIND, NSD, Knot or PowerDNS answered it", () => {
  const differing = cases.flatMap(({ id, origin, zone, qname, qtype, expected }) => {
    const ours = essence(askerOf(zoneOf(origin, zone))(`${qname} ${qtype}`, {}, "tcp"));
    const theirs = expected.map(({ Response }) => essence(recorded(Response)));
    return theirs.some((group) => isDeepStrictEqual(group, ours)) ? [] : [{ id, zone, qname, qtype, ours, theirs }];
  });
  expect(cases).toHaveLength(3169);
  expect(differing.slice(0, 3), `${differing.length} cases differ`).toEqual([]);
});
