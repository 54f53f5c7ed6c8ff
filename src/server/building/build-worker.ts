// The thread that builds a server's Snapshots.

import { parentPort, workerData } from "node:worker_threads";
import { systemClock } from "../../common/clock.js";
import { collectGarbage } from "../../common/garbage.js";
import { throttled } from "../../common/progress.js";
import { folderStorage } from "../../state/storage.js";
import { type BuildReport, type BuildRequest, type BuildSetup, packError, SnapshotPacker } from "./build-protocol.js";
import { Builder } from "./builder.js";

/** An idle thread would keep a build's garbage for good. */
const FIRST_CLEAN_UP_DELAY = 200;
/** Collecting also drops the build's compiled code, so it waits until a run of edits or updates is over. */
const LATER_CLEAN_UP_DELAY = 10_000;

const { sources, overrides, stateFolder } = workerData as BuildSetup;
const report = (message: BuildReport): void => parentPort?.postMessage(message);
const builder = new Builder({
  sources,
  overrides,
  storage: folderStorage(stateFolder),
  clock: systemClock,
  progress: throttled((step, share) => report({ kind: "progress", step, share }), systemClock),
});
const packer = new SnapshotPacker();
let cleanUp: NodeJS.Timeout | undefined;

parentPort?.on("message", async ({ how, adjustments }: BuildRequest) => {
  clearTimeout(cleanUp);
  // If a Snapshot cannot be sent, the thread must die: its packer would be out of step.
  await builder[how](adjustments).then(
    (snapshot) => report({ kind: "built", stamps: builder.stamps, snapshot: packer.pack(snapshot) }),
    (thrown: unknown) => report({ kind: "failed", stamps: builder.stamps, error: packError(thrown) }),
  );
  cleanUp = setTimeout(collectGarbage, cleanUp ? LATER_CLEAN_UP_DELAY : FIRST_CLEAN_UP_DELAY);
});
