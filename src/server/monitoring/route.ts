import type { Clock } from "../../common/clock.js";
import type { WebRequest, WebResponse } from "../../net/web-request.js";
import type { Name } from "../../wire/name.js";
import type { Daemon } from "../daemon.js";
import type { QueryRate } from "../status/query-rate.js";
import type { ServerStatus } from "./status.js";

export interface AdminContext {
  readonly daemon: Daemon;
  readonly status: ServerStatus;
  /** Why each instance last failed its health check, by lower-cased name. */
  readonly downReasons: ReadonlyMap<Name, string>;
  readonly clock: Clock;
  readonly rate: QueryRate;
}

export type Route = (context: AdminContext, request: WebRequest) => WebResponse | Promise<WebResponse>;
