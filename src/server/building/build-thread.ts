import { join } from "node:path";
import { Worker } from "node:worker_threads";
import type { Adjustments } from "../../build/prepare.js";
import type { Snapshot } from "../../build/snapshot.js";
import { collectGarbage } from "../../common/garbage.js";
import { UserError } from "../../common/problems.js";
import type { Progress } from "../../common/progress.js";
import { INDEX_FILE } from "../../keys/key-index.js";
import {
  type BuildReport,
  type BuildRequest,
  type BuildSetup,
  SnapshotUnpacker,
  unpackError,
} from "./build-protocol.js";
import type { SnapshotSource } from "./builder.js";

/** Collecting pauses this thread, so it waits until this much may be gained, and the old Snapshot is out of service. */
const BYTES_WORTH_COLLECTING = 16 * 2 ** 20;
const COLLECTION_DELAY = 1000;
/** Twice the default, so that more of a large build's objects die before they are copied. A small one never grows to it. */
const YOUNG_GENERATION_MB = 96;

/** Builds on a thread of its own, so that this one goes on answering. A thread that dies is replaced at the next build. */
export class BuildThread implements SnapshotSource {
  /** Always the same map, since whoever watches it must see the key index come and go. */
  readonly stamps = new Map<string, string>();
  readonly #setup: BuildSetup;
  readonly #progress: Progress | undefined;
  #worker: Worker | undefined;
  #uncollectedBytes = 0;
  #waiting: { resolve(snapshot: Snapshot): void; reject(error: unknown): void } | undefined;

  constructor(setup: BuildSetup, progress?: Progress) {
    this.#setup = setup;
    this.#progress = progress;
  }

  load(adjustments: Adjustments): Promise<Snapshot> {
    return this.#ask({ how: "load", adjustments });
  }

  refresh(adjustments: Adjustments): Promise<Snapshot> {
    return this.#ask({ how: "refresh", adjustments });
  }

  async close(): Promise<void> {
    await this.#worker?.terminate();
  }

  #ask(request: BuildRequest): Promise<Snapshot> {
    // The build's own writes are no reason to reload. Its report brings the stamp back.
    this.stamps.delete(join(this.#setup.stateFolder, INDEX_FILE));
    return new Promise((resolve, reject) => {
      this.#waiting = { resolve, reject };
      this.#worker ??= this.#start();
      this.#worker.postMessage(request);
    });
  }

  #start(): Worker {
    // The program's own options, such as --input-type or a loader, have no business there.
    const worker = new Worker(new URL("./build-worker.js", import.meta.url), {
      workerData: this.#setup,
      execArgv: [],
      resourceLimits: { maxYoungGenerationSizeMb: YOUNG_GENERATION_MB },
    });
    const unpacker = new SnapshotUnpacker();
    worker.on("message", (report: BuildReport) => {
      if (report.kind === "progress") return this.#progress?.(report.step, report.share);
      this.stamps.clear();
      for (const [path, stamp] of report.stamps) this.stamps.set(path, stamp);
      if (report.kind === "built") this.#deliver(unpacker.unpack(report.snapshot));
      else this.#waiting?.reject(unpackError(report.error));
    });
    worker.on("error", (error: NodeJS.ErrnoException) => {
      this.#worker = undefined;
      this.#waiting?.reject(error.code === "ERR_WORKER_OUT_OF_MEMORY" ? outOfMemory() : error);
    });
    return worker;
  }

  #deliver(snapshot: Snapshot): void {
    this.#waiting?.resolve(snapshot);
    for (const { zone } of snapshot.zones) this.#uncollectedBytes += zone.data.length;
    if (this.#uncollectedBytes < BYTES_WORTH_COLLECTING) return;
    this.#uncollectedBytes = 0;
    setTimeout(collectGarbage, COLLECTION_DELAY).unref();
  }
}

function outOfMemory(): UserError {
  return new UserError(
    "the build ran out of memory",
    "raise the limit, as with NODE_OPTIONS=--max-old-space-size=8192",
  );
}
