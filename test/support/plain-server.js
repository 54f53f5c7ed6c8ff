// Serves a folder on one thread, and prints its port. It stores what `zonecast serve` stores, and starts much sooner.
import { join } from "node:path";
import { systemClock } from "../../dist/common/clock.js";
import { Daemon } from "../../dist/server/daemon.js";
import { folderStorage } from "../../dist/state/storage.js";

const [folder] = process.argv.slice(2);
const daemon = await Daemon.start({
  sources: { paths: [folder] },
  overrides: { listen: { dns: [{ address: "127.0.0.1", port: 0 }] }, mdns: { enabled: false } },
  storage: folderStorage(join(folder, ".zonecast")),
  clock: systemClock,
  workers: 0,
  watch: false,
  notify: () => undefined,
});
process.stdout.write(`${daemon.listeners.endpoints.dns[0].port}\n`);
// It must not outlive a test that fails.
process.stdin.resume().on("end", () => process.exit());
