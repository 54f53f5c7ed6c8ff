// A zone that is changed name by name must be one that other programs accept and follow.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ChangingProject, change } from "../support/changes.js";
import { folderWith, run } from "../support/cli.js";
import { freePort } from "../support/peers.js";
import { startPrimary } from "../support/primary.js";
import { sendSigned, updateMessage } from "../support/replication.js";
import { keyFlag, PATIENTLY, SECONDARIES, transferred } from "../support/replication-peers.js";

const KEY = keyFlag("xfr");
const steps = change.filter(
  (step) => step.zone === "t.example" || step.line || step.declaration !== undefined || step.restart,
);
const renamed = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [name, text.replaceAll("t.example", "example.com")]));
/** NSD folds the case of names. */
const recordsAt = async (port) =>
  (await transferred(port, "example.com AXFR", "+onesoa", ...KEY)).map((line) => line.toLowerCase()).sort();

test.each([
  ["Knot", false],
  ["NSD", true],
])(
  "after random changes ldns-verify-zone accepts the zone, and %s holds the same by IXFR (nsec3: %s)",
  async (peer, nsec3) => {
    const [port, own] = [await freePort(), await freePort()];
    const project = new ChangingProject(
      nsec3,
      "xfr",
      `transfer: [{ key: xfr }], notify: [{ address: "127.0.0.1:${port}", key: xfr }]`,
    );
    // Health checks would contact the resolver's address.
    const filesOf = () =>
      renamed({ ...project.files, "zonecast.yaml": project.files["zonecast.yaml"].replace(", health: true", "") });
    const folder = folderWith(filesOf());
    const start = () =>
      startPrimary(folder, {
        failsAlone: "always",
        overrides: { listen: { dns: [{ address: "127.0.0.1", port: own }] }, mdns: { enabled: false } },
      });
    let primary = await start();
    const logs = [primary.log];
    await SECONDARIES[peer](port, own);

    for (const [index, step] of fc.sample(steps, { seed: 13, numRuns: 60 }).entries()) {
      if (step.restart) {
        await primary.daemon.close();
        primary = await start();
        logs.push(primary.log);
      } else if (step.updates) {
        const lines = step.updates.flat().map((line) => line.replaceAll("t.example", "example.com"));
        await sendSigned(own, "xfr", updateMessage(...lines));
      } else {
        project.toggle(step);
        await primary.edit(filesOf());
        if (primary.daemon.snapshot.failures.length > 0) project.toggle(step);
      }
      if (index % 10 !== 9) continue;
      const zone = join(folderWith(), "zone");
      writeFileSync(zone, (await transferred(own, "example.com AXFR", "+onesoa", ...KEY)).join("\n"));
      expect(await run("ldns-verify-zone", [zone])).toMatchObject({ status: 0, stderr: "" });
      const expected = await recordsAt(own);
      await expect.poll(() => recordsAt(port), PATIENTLY).toEqual(expected);
    }
    expect(logs.flat().filter((line) => line.startsWith("incremental transfer")).length).toBeGreaterThanOrEqual(5);
  },
);
