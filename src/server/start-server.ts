import { LISTENER_KINDS, type ListenerKind } from "../build/listener-kinds.js";
import type { Sources } from "../build/project.js";
import { systemClock } from "../common/clock.js";
import { parseEndpoint } from "../common/endpoint.js";
import type { Problem } from "../common/problems.js";
import { folderStorage, memoryStorage } from "../common/state.js";
import { parseHostName } from "../profiles/names.js";
import { Daemon } from "./daemon.js";

/** What to publish. The three kinds of source can be combined. */
export interface SourceOptions {
  /** Master-file texts, one a zone. */
  readonly zones?: readonly string[];
  /** YAML files, zone files and folders, as on the command line. */
  readonly paths?: readonly string[];
  /** What a YAML file would hold. Its file paths start at the working directory. */
  readonly config?: object;
  /** The origin of a lone zone that does not state its own. */
  readonly origin?: string;
}

export interface ServerOptions extends SourceOptions {
  /** Lists of ADDRESS:PORT, in place of the configured ones. The default is DNS alone, on 127.0.0.1 and a free port. */
  readonly listen?: { readonly [Kind in ListenerKind]?: readonly string[] };
  /** Announce `local` over mDNS, on the configured interfaces. Off by default. */
  readonly mdns?: boolean;
  /** The folder for keys and serials. Without it they live in memory. */
  readonly state?: string;
  /** Hears of failures while the server runs, such as a renewal that could not be stored. */
  readonly onError?: (error: Error) => void;
}

export interface Server {
  /** The first DNS listener, for both UDP and TCP. */
  readonly address: string;
  readonly port: number;
  /** The port of the first HTTPS listener, and of the first plain HTTP one. */
  readonly httpsPort?: number;
  readonly httpPort?: number;
  /** Likely mistakes in the sources. */
  readonly warnings: readonly Problem[];
  /** Reads the files again. If they are broken it rejects with an InputError, and the answers stay as they were. */
  reload(): Promise<void>;
  close(): Promise<void>;
}

const FREE_LOOPBACK_PORT = "127.0.0.1:0";

export function sourcesOf({ zones, paths, config, origin }: SourceOptions): Sources {
  return {
    zones,
    paths,
    origin: origin === undefined ? undefined : parseHostName(origin),
    config: config && { value: config, locate: () => ({ file: "config" }) },
  };
}

/** Starts an authoritative server in this process. Rejects with an InputError when the sources cannot be served. */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  const wanted = { ...options.listen, dns: options.listen?.dns?.length ? options.listen.dns : [FREE_LOOPBACK_PORT] };
  const listen = Object.fromEntries(
    LISTENER_KINDS.map((kind) => [kind, (wanted[kind] ?? []).map((text) => parseEndpoint(text))]),
  );
  const daemon = await Daemon.start({
    sources: sourcesOf(options),
    overrides: { listen, mdns: { enabled: options.mdns ?? false } },
    storage: options.state === undefined ? memoryStorage() : folderStorage(options.state),
    clock: systemClock,
    workers: 0,
    watch: false,
    notify: (event) => "error" in event && options.onError?.(event.error),
  });
  const { dns, https, http } = daemon.listeners.endpoints;
  return {
    ...dns[0],
    httpsPort: https.at(0)?.port,
    httpPort: http.at(0)?.port,
    get warnings() {
      return daemon.snapshot.warnings;
    },
    reload: () => daemon.reload(),
    close: () => daemon.close(),
  };
}
