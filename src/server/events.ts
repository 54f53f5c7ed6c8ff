import type { Failure, Snapshot } from "../build/snapshot.js";
import type { MdnsEvent } from "../net/multicast/service.js";
import type { TaskEvent } from "../profiles/hooks.js";

/** What a running server has to tell its operator. */
export type ServerEvent =
  /** A refresh is a change that did not come from reading the sources. */
  | {
      readonly kind: "published";
      readonly snapshot: Snapshot;
      readonly previous: Snapshot;
      readonly isRefresh?: boolean;
    }
  /** The last good Snapshot stays in service. */
  | { readonly kind: "build-failed"; readonly error: Error; readonly isRefresh?: boolean }
  /** One part stays as it was, or is left out. The rest has been published. */
  | { readonly kind: "part-failed"; readonly failure: Failure; readonly error: Error; readonly isAtStart?: boolean }
  | TaskEvent
  | { readonly kind: "mdns"; readonly event: MdnsEvent }
  | { readonly kind: "info"; readonly message: string }
  | { readonly kind: "error"; readonly error: Error };

export type Notify = (event: ServerEvent) => void;
