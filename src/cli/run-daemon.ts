// What `serve` and `advertise` share: their flags, the start-up message and the signals.
import { availableParallelism } from "node:os";
import type { Command } from "commander";
import type { Sources } from "../build/project.js";
import { systemClock } from "../common/clock.js";
import { type Endpoint, parseEndpoint } from "../common/endpoint.js";
import { Fault } from "../common/problems.js";
import type { Storage } from "../common/state.js";
import { Daemon } from "../server/daemon.js";
import type { ServerEvent } from "../server/events.js";
import { logEvent } from "./event-log.js";
import { argument, repeatable } from "./options.js";
import { printJson, printLines, reportFailure, reportProblems } from "./output.js";
import { printQrCodes } from "./qr.js";
import { startMessage } from "./start-message.js";
import { zoneFacts } from "./summary.js";

export interface DaemonFlags {
  readonly listen?: Endpoint[];
  readonly https?: Endpoint[];
  readonly http?: Endpoint[];
  readonly mdns?: boolean;
  readonly mdnsInterface?: string[];
  readonly workers?: number;
  readonly watch?: boolean;
  readonly qr?: boolean;
  readonly json?: boolean;
}

const MAX_WORKERS = 256;
/** Each worker costs memory, and few zones see more queries than four cores answer. */
const DEFAULT_WORKERS = Math.min(availableParallelism(), 4);

export function addDaemonOptions(command: Command): Command {
  return command
    .option(
      "--listen <addr:port>",
      "answer DNS over UDP and TCP here; repeatable; port 0 picks one",
      repeatable(parseEndpoint),
    )
    .option(
      "--mdns-interface <name>",
      'use only this interface, or "loopback", for mDNS; repeatable',
      repeatable(String),
    )
    .option(
      "--workers <count>",
      "threads that answer UDP; 0 for node:dgram (default: one a core, up to 4)",
      argument(parseWorkers),
    )
    .option("--json", "print the start-up message as one line of JSON");
}

function parseWorkers(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_WORKERS) return Number(text);
  throw new Fault(`"${text}" is not a number of threads`, `use 0 to ${MAX_WORKERS}`);
}

/** Starts the server. It runs until SIGINT or SIGTERM, and reloads on SIGHUP. */
export async function runDaemon(sources: Sources, storage: Storage, flags: DaemonFlags): Promise<void> {
  const { listen: dns, https, http, mdnsInterface: interfaces, workers = DEFAULT_WORKERS, watch = true } = flags;
  const overrides = {
    listen: { dns, https, http },
    mdns: { interfaces, enabled: flags.mdns === false ? false : undefined },
  };
  const notify = (event: ServerEvent): void => {
    logEvent(event);
    if (event.kind === "published" && flags.qr && !flags.json) printQrCodes(event.snapshot, event.previous);
  };
  const starting = Daemon.start({ sources, overrides, storage, clock: systemClock, workers, watch, notify });
  // A signal during start-up waits for it. A second SIGINT or SIGTERM ends the process at once.
  const whenStarted = (action: (daemon: Daemon) => unknown) => (): void => {
    starting.then(action, () => undefined).catch(reportFailure);
  };
  process.on(
    "SIGHUP",
    whenStarted((daemon) => daemon.reloadInBackground()),
  );
  for (const signal of ["SIGINT", "SIGTERM"])
    process.once(
      signal,
      whenStarted((daemon) => daemon.close()),
    );

  const daemon = await starting;
  const { snapshot, listeners } = daemon;
  reportProblems(snapshot.warnings);
  if (flags.json) {
    const mdns = daemon.advertiser.service?.status().interfaces;
    return printJson({
      listen: listeners.endpoints,
      engine: listeners.engine,
      mdns,
      zones: snapshot.zones.map(zoneFacts),
    });
  }
  printLines(startMessage(daemon, storage.location));
  if (flags.qr) printQrCodes(snapshot);
}
