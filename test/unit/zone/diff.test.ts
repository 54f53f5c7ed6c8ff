import fc from "fast-check";
import { expect, test } from "vitest";
import { diffZones } from "../../../src/zone/diff.js";
import { formatRecord } from "../../../src/zone/write.js";
import { APEX, zoneOf } from "../../support/answers.js";

const linesOf = (records) => [...records].map((record) => formatRecord(record));

function difference(before, after) {
  const changes = [...diffZones(before, after)];
  return ["removed", "added"].map((side) => linesOf(changes.flatMap((change) => change[side])));
}

test("a new TTL or letter case replaces the record, and the rest of a set is left alone", () => {
  const before = zoneOf("x.", `${APEX}a A 10.0.0.1\na A 10.0.0.2\nb TXT 1\nc TXT 1`);
  const after = zoneOf("x.", `${APEX}a A 10.0.0.2\nb 5 TXT 1\nC TXT 1`);
  expect(difference(before, after)).toEqual([
    ["a.x. 300 IN A 10.0.0.1", 'b.x. 300 IN TXT "1"', 'c.x. 300 IN TXT "1"'],
    ['b.x. 5 IN TXT "1"', 'C.x. 300 IN TXT "1"'],
  ]);
});

test("it finds what comparing every record finds", () => {
  const owner = fc.oneof(
    fc.constantFrom("@", "*", "a.b", "b", "zz"),
    fc.nat(400).map((number) => `h${number}`),
  );
  const line = fc
    .tuple(owner, fc.constantFrom("TXT 1", "TXT 2", "5 A 10.0.0.1", "NS n"))
    .map((parts) => parts.join(" "));
  const zone = fc.array(line).map((lines) => zoneOf("x.", `${APEX}$GENERATE 1-200 h$ TXT 1\n${lines.join("\n")}`));
  fc.assert(
    fc.property(zone, zone, (before, after) => {
      const [old, current] = [before, after].map((each) => linesOf(each.records()));
      expect(difference(before, after)).toEqual([
        old.filter((text) => !current.includes(text)),
        current.filter((text) => !old.includes(text)),
      ]);
    }),
  );
});
