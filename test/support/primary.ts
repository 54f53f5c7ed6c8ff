// A zonecast in this process, with its sources and state in a folder.

import { join } from "node:path";
import { onTestFinished } from "vitest";
import { systemClock } from "../../src/common/clock.js";
import { Daemon } from "../../src/server/daemon.js";
import { folderStorage } from "../../src/state/storage.js";
import { askUdp, queryFor, readable } from "./answers.js";
import { writeFiles } from "./cli.js";

/** It is stopped when the test ends. `log` gathers its messages. */
export async function startPrimary(folder: string, options = {}) {
  const log: string[] = [];
  const daemon = await Daemon.start({
    sources: { paths: [folder] },
    overrides: { listen: { dns: [{ address: "127.0.0.1", port: 0 }] }, mdns: { enabled: false } },
    storage: folderStorage(join(folder, ".zonecast")),
    clock: systemClock,
    workers: 0,
    watch: false,
    notify: (event) => log.push(event.message ?? event.error?.message ?? event.kind),
    ...options,
  });
  onTestFinished(() => daemon.close());
  const { port } = daemon.listeners.endpoints.dns[0];
  return {
    daemon,
    port,
    log,
    edit(files) {
      writeFiles(folder, files);
      return daemon.reload();
    },
    /** The sorted answer to a question such as `www A` in example.com, each record as `TTL TYPE DATA`. */
    async ask(question: string) {
      const { answer } = readable(await askUdp(port, queryFor(question.replace(" ", ".example.com "))));
      return answer.map((line) => line.slice(line.indexOf(" ") + 1)).sort();
    },
  };
}
