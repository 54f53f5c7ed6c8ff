// The library's server, build and signing. Each loads its code on first use, so that importing the package stays cheap.

import type { Problem } from "../common/problems.js";
import type { BuildOptions, BuildResult, Server, ServerOptions, SignOptions } from "./types.js";

/** Starts an authoritative server in this process. Rejects with an InputError when the sources cannot be served. */
export async function startServer(options: ServerOptions = {}): Promise<Server> {
  return (await import("./start-server.js")).openServer(options);
}

/** Every error and warning in the sources, as `zonecast check` finds them. It writes nothing. */
export async function checkZones(options: BuildOptions): Promise<readonly Problem[]> {
  return (await import("./build.js")).check(options);
}

/** What a server would publish, as `zonecast print` shows it. It writes nothing, and rejects with an InputError. */
export async function buildZones(options: BuildOptions): Promise<BuildResult> {
  return (await import("./build.js")).preview(options);
}

/** What `zonecast sign` would write, for the caller to publish. It writes only to `state`. */
export async function signZones(options: SignOptions): Promise<BuildResult> {
  return (await import("./build.js")).sign(options);
}
