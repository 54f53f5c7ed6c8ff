// After any series of changes, a running server must hold what a full build of the same inputs gives.

import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { build } from "../../src/build/build.js";
import { Builder } from "../../src/build/live/builder.js";
import { RecordedInputs } from "../../src/build/sources/inputs.js";
import { InputError } from "../../src/common/problems.js";
import { folderStorage } from "../../src/state/storage.js";
import { encodeMessage } from "../../src/wire/message-codec.js";
import { parseName } from "../../src/wire/name.js";
import { bulkUpdates, ChangingProject, change } from "../support/changes.js";
import { folderWith, writeFiles } from "../support/cli.js";
import { fakeClock } from "../support/fake-clock.js";
import { linesOf } from "../support/projects.js";
import { updateOf } from "../support/replication.js";

const KEY = parseName("k.");
const INSTANCE = parseName("r._dot._tcp.t.example.");

/** Without serials, and without the dates and bytes of RRSIGs. */
function comparable(snapshot) {
  const lines = linesOf(snapshot).map((line) =>
    line.replace(/(\d SOA \S+ \S+) \d+/, "$1").replace(/( RRSIG \S+ \d+ \d+ \d+) \d+ \d+ (\d+ \S+) .*/, "$1 $2"),
  );
  const web = [...snapshot.web].flatMap(([host, site]) =>
    [...site].map(([path, { body }]) => `${host}${path} ${Buffer.from(body)}`),
  );
  const { summaries, advertisement } = snapshot;
  return { lines: lines.sort(), web: web.sort(), summaries, interfaceHosts: advertisement.interfaceHosts };
}

async function agreesThroughout(nsec3, changes) {
  const project = new ChangingProject(nsec3);
  const folder = folderWith(project.files);
  const [sources, clock] = [{ paths: [folder] }, fakeClock()];
  const storage = folderStorage(join(folder, ".zonecast"));
  const start = () => new Builder({ sources, overrides: {}, storage, clock, failsAlone: "always" });
  let [builder, withdrawn] = [start(), new Set()];
  let snapshot = await builder.load({});
  // With no stored records to take over, it makes every denial record and signature itself.
  const forgetful = { ...storage, read: (path) => (path.endsWith(".records") ? undefined : storage.read(path)) };
  const fullBuild = () =>
    build(sources, {
      files: new RecordedInputs(),
      storage: forgetful,
      now: clock.now(),
      bareZones: "publish",
      withdrawn,
    });
  const update = async (zone, updates) => {
    const requests = updates.map((operations) => ({
      key: KEY,
      message: encodeMessage(updateOf(parseName(zone), operations)),
    }));
    ({ snapshot } = await builder.update(requests));
  };
  const edit = async (step) => {
    project.toggle(step);
    writeFiles(folder, project.files);
    snapshot = await builder.load({ withdrawn });
  };

  for (const [round, step] of changes.entries()) {
    if (step.updates) await update(step.zone, step.updates);
    else if (step.bulk) for (const operations of bulkUpdates(round)) await update("t.example", [operations]);
    else if (step.restart) {
      await builder.close();
      const before = linesOf(snapshot).sort();
      builder = start();
      snapshot = await builder.load({ withdrawn });
      expect(linesOf(snapshot).sort()).toEqual(before);
    } else if (step.days || "withdraw" in step) {
      clock.advance((step.days ?? 0) * 86_400_000);
      if ("withdraw" in step) withdrawn = new Set(step.withdraw ? [INSTANCE] : []);
      snapshot = await builder.refresh({ withdrawn });
    } else {
      await edit(step);
      if (snapshot.failures.length > 0) {
        await expect(fullBuild()).rejects.toThrow(InputError);
        await edit(step);
      }
    }
    expect(snapshot.failures).toEqual([]);
    expect(comparable(snapshot)).toEqual(comparable((await fullBuild()).snapshot));
    for (const { signing } of snapshot.zones) if (signing) expect(1000 * signing.renewAt).toBeGreaterThan(clock.now());
  }
  await builder.close();
}

test.each([false, true])(
  "a running server equals a full build after any changes, with nsec3: %s",
  { timeout: 600_000 },
  async (nsec3) => {
    const series = fc.array(change, { minLength: 1, maxLength: 30, size: "max" });
    const numRuns = Number(process.env.RUNS ?? 8);
    await fc.assert(
      fc.asyncProperty(series, (changes) => agreesThroughout(nsec3, changes)),
      { seed: Number(process.env.SEED ?? 13), numRuns, endOnFailure: !process.env.SHRINK },
    );
  },
);
