import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { formatName } from "../../src/wire/name.js";
import { askUdp, edns, queryFor, readable, serveZones, zoneOf } from "../support/answers.js";
import { startNsd } from "../support/peers.js";

const FOLDER = new URL("../../../shared/data/zones/real-fosdem/", import.meta.url);
const ORIGINS = ["conference.fosdem.net", "n.fosdem.net", "v.conference.fosdem.net"];

const sorted = ({ answer, authority, additional, ...header }) => ({
  ...header,
  answer: answer.toSorted(),
  authority: authority.toSorted(),
  additional: additional.toSorted(),
});

test("every record set of the FOSDEM zones, and what is missing beside it, is answered as NSD answers it", async () => {
  const sources = ORIGINS.map((origin) => ({ origin, text: readFileSync(new URL(`db.${origin}`, FOLDER), "utf8") }));
  const zones = sources.map(({ origin, text }) => zoneOf(origin, text));
  const [nsd, ours] = await Promise.all([startNsd({ zones: sources }), serveZones(...zones)]);
  onTestFinished(() => Promise.all([nsd.stop(), ours.stop()]));

  const records = zones.flatMap((zone) => [...zone.records()]);
  const questions = new Set(
    records.flatMap(({ name, type }) => {
      const owner = formatName(name);
      return [`${owner} TYPE${type}`, `${owner} A`, `${owner} TXT`, `missing.${owner} A`];
    }),
  );
  expect(records.length).toBeGreaterThan(50);
  for (const question of questions) {
    const ask = async ({ port }) => sorted(readable(await askUdp(port, queryFor(question, { edns: edns() }))));
    expect(await ask(ours), question).toEqual(await ask(nsd));
  }
});
