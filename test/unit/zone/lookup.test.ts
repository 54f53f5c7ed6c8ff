import fc from "fast-check";
import { expect, test } from "vitest";
import { parseName } from "../../../src/wire/name.js";
import { parseType } from "../../../src/wire/rdata/registry.js";
import { ZoneBuilder } from "../../../src/zone/builder.js";
import { finderIn, resolve } from "../../../src/zone/lookup.js";
import { APEX, askerOf, zoneOf } from "../../support/answers.js";
import { problemsIn, ZONE_HEAD } from "../../support/projects.js";

const label = fc.constantFrom("a", "b", "*");
const name = fc.array(label, { minLength: 1, maxLength: 3 }).map((labels) => labels.join("."));
const record = fc.oneof(
  { weight: 6, arbitrary: name.map((owner) => `${owner} ${owner.length % 4 === 1 ? "A 192.0.2.1" : "TXT x"}`) },
  {
    weight: 1,
    arbitrary: fc
      .tuple(name, fc.constantFrom("NS", "DNAME"))
      .filter(([owner]) => owner[0] !== "*")
      .map(([owner, type]) => `${owner} ${type} elsewhere.test.`),
  },
);

test("the look-up off the query path finds what a query gets, in a packed zone and in a builder", () => {
  const agree = (lines, asked, typeText) => {
    const zone = zoneOf("example.", APEX + lines.join("\n"));
    const builder = new ZoneBuilder(zone.origin, { file: "zone" });
    for (const each of zone.records()) builder.add(each);
    const [qname, type] = [parseName(`${asked}.example.`), parseType(typeText)];
    const { flags, answer } = askerOf(zone)(`${asked}.example. ${typeText}`);
    const isOurs = flags.includes("AA") && !answer.some((line) => line.includes("DNAME"));
    expect(finderIn([zone])(qname, type)?.rdatas.length).toBe(isOurs ? answer.length : undefined);
    const found = resolve(
      () => builder,
      () => undefined,
      qname,
      type,
    );
    expect(found && builder.find(found.owner, type).length).toBe(isOurs ? answer.length : undefined);
  };
  fc.assert(fc.property(fc.array(record, { maxLength: 8 }), name, fc.constantFrom("A", "TXT"), agree), {
    seed: 4592,
    numRuns: 1000,
  });
});

test.each([
  ["an agent", "agents: [{ name: bot.t.example }]", "", "bot.t.example has no A or AAAA record"],
  ["a mail server", "", "@ MX 1 mail\n_25._tcp.mail TXT x", "mail.t.example., which has no A or AAAA record"],
])(
  "RFC 4592 §2.2.2: a wildcard gives no address to %s that is an empty non-terminal",
  async (_, yaml, records, cause) => {
    const files = {
      "a.yaml": `zones: [{ file: t.zone }]\n${yaml}`,
      "t.zone": `${ZONE_HEAD}* A 198.51.100.9\n${records}`,
    };
    expect(await problemsIn(files)).toEqual([expect.stringContaining(cause)]);
  },
);
