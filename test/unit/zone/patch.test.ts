import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { atOnce } from "../../../src/common/pace.js";
import { signChanges } from "../../../src/dnssec/sign-changes.js";
import { signZone } from "../../../src/dnssec/sign-zone.js";
import { SignatureTiming } from "../../../src/dnssec/signature-timing.js";
import { fromByteString } from "../../../src/wire/bytes.js";
import { formatName, parseName } from "../../../src/wire/name.js";
import { viewOf } from "../../../src/wire/name-bytes.js";
import { changesetBetween, withChangesets } from "../../../src/zone/changeset.js";
import { diffZones } from "../../../src/zone/diff.js";
import { merging } from "../../../src/zone/merge.js";
import { chainAtOrBefore } from "../../../src/zone/order.js";
import { contentsOf, withNames } from "../../../src/zone/patch.js";
import { formatRecord } from "../../../src/zone/write.js";
import { Zone } from "../../../src/zone/zone.js";
import { zoneOf } from "../../support/answers.js";
import { ED25519_KEY, exampleKey, NOW } from "../../support/signed-example.js";

const owner = fc.array(fc.constantFrom("a", "b", "*"), { maxLength: 3 }).map((labels) => labels.join(".") || "@");
const data = fc.subarray(["A 192.0.2.1", "TXT x", "NS ns.test.", "DNAME test.", "DS 1 13 9 00"], { maxLength: 2 });
/** Each step gives some names all their data. */
const steps = fc.array(fc.array(fc.tuple(owner, data), { minLength: 1, maxLength: 3 }), { maxLength: 8 });
const SOA = "@ SOA ns.test. h.test. 1 2 3 4 5";

/** Every node with its flags, as the ordered list and the hash table have it, and who covers what in the chain. */
function layoutOf(zone) {
  const probes = ["0", "a", "a.a", "0.b", "b", "z", "z.z"].map((label) => parseName(`${label}.example.`));
  const covering = (name) => zone.nameOf(chainAtOrBefore(zone, viewOf(fromByteString(name)), 0, name.length));
  const withoutTimes = (record) => formatRecord(record).replace(/( RRSIG \S+ \d+ \d+ \d+) .*/, "$1");
  return {
    nodes: Array.from(zone.nodes, (node) => [
      formatName(zone.nameOf(node)),
      zone.flagsOf(node),
      zone.nodeNamed(zone.nameOf(node)) === node,
    ]),
    records: [...zone.records()].map(withoutTimes),
    chain: zone.buffers.chain.length > 0 ? probes.map(covering) : [],
  };
}

describe.each([
  ["unsigned", undefined],
  ["NSEC", ""],
  ["NSEC3", "@ NSEC3PARAM 1 0 0 -"],
])("%s", (_, parameters) => {
  test("a patched zone equals one that is packed and signed whole, and earlier versions stay as they were", async () => {
    const keys = [await exampleKey("example.")];
    const apex = parameters === undefined ? SOA : `${SOA}\n${parameters}\n@ 3600 DNSKEY ${ED25519_KEY.dnskey}`;
    const timing = new SignatureTiming(NOW / 1000, 4, 3600);
    const run = async (changes) => {
      const names = new Map();
      const unsigned = () =>
        zoneOf(
          "example.",
          [apex, ...[...names].flatMap(([name, lines]) => lines.map((line) => `${name} ${line}`))].join("\n"),
        );
      const whole = async () =>
        parameters === undefined ? unsigned() : (await signZone(unsigned(), { keys, now: NOW / 1000 })).zone;
      let zone = await whole();
      for (const [index, step] of changes.entries()) {
        for (const [name, lines] of step) names.set(name, lines);
        const wanted = unsigned();
        const contents = step.map(([name]) => contentsOf(wanted, parseName(name, zone.origin)));
        const [before, layoutBefore] = [zone, layoutOf(zone)];
        zone =
          parameters === undefined
            ? withNames(zone, contents)
            : (await signChanges(zone, contents, { keys, timing })).zone;
        expect(layoutOf(zone)).toEqual(layoutOf(await whole()));
        expect(layoutOf(new Zone(before.buffers))).toEqual(layoutBefore);
        expect([
          ...diffZones(withChangesets(atOnce(merging(before)), [changesetBetween(before, zone, 2 ** 20)]), zone),
        ]).toEqual([]);
        if (index % 5 === 4) zone = atOnce(merging(zone));
      }
    };
    await fc.assert(fc.asyncProperty(steps, run), { seed: 1995, numRuns: Number(process.env.RUNS ?? 40) });
  });
});

test("two versions that are made from one do not disturb each other", () => {
  const [a, b] = ["a", "b"].map((label) =>
    contentsOf(zoneOf("example.", `${label} TXT x`), parseName(`${label}.example.`)),
  );
  const parent = withNames(zoneOf("example.", SOA), [
    contentsOf(zoneOf("example.", "c TXT x"), parseName("c.example.")),
  ]);
  const versions = [withNames(parent, [a]), withNames(parent, [b])];
  expect(versions.map((zone) => [zone.exists(a.name), zone.exists(b.name)])).toEqual([
    [true, false],
    [false, true],
  ]);
});
