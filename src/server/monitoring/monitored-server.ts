import type { Endpoint } from "../../common/endpoint.js";
import type { Listener } from "../../net/listener.js";
import { lowerName, type Name } from "../../wire/name.js";
import { Daemon, type DaemonOptions } from "../daemon.js";
import { ServerStatus } from "./status.js";

/** A Daemon that has the process to itself, with the admin listeners that its settings ask for. */
export interface MonitoredServer {
  readonly daemon: Daemon;
  /** As bound. */
  readonly admin: readonly Endpoint[];
  close(): Promise<void>;
}

/** Rejects as `Daemon.start` does. The admin listeners open last and close last. */
export async function startMonitored({ notify, ...options }: DaemonOptions): Promise<MonitoredServer> {
  const status = new ServerStatus(options.clock);
  const downReasons = new Map<Name, string>();
  const daemon = await Daemon.start({
    ...options,
    counts: status.queries,
    notify(event) {
      status.observe(event);
      if (event.kind === "instance-down") downReasons.set(lowerName(event.instance), event.reason);
      notify(event);
    },
  });
  const listeners: Listener[] = [];
  const close = async (): Promise<void> => {
    status.isStopping = true;
    await daemon.close().finally(() => Promise.all(listeners.map((listener) => listener.close())));
  };
  try {
    for (const endpoint of daemon.snapshot.settings.listen.admin ?? []) {
      const { listenAdmin } = await import("./admin.js");
      const server = { daemon, status, downReasons, clock: options.clock };
      listeners.push(await listenAdmin(endpoint, server, (error) => notify({ kind: "error", error })));
    }
  } catch (thrown) {
    await close();
    throw thrown;
  }
  return { daemon, admin: listeners.map(({ endpoint }) => endpoint), close };
}
