import { isDeepStrictEqual } from "node:util";
import type { Cancel, Clock } from "../../common/clock.js";
import type { LanRules } from "../../net/multicast/lan-addresses.js";
import { lowerName, type Name } from "../../wire/name.js";
import { displayInstance } from "../dns-sd.js";
import type { BackgroundTask, TaskContext } from "../hooks.js";
import { type HealthTarget, probe, probeTransport } from "./health-probe.js";
import type { ResolverSummary } from "./records.js";

/** One lost packet or a quick restart should not withdraw an instance, so a first failure is tried again this soon. */
const RETRY_DELAY = 1000;

interface Watch {
  readonly target: HealthTarget;
  state: "unknown" | "up" | "doubtful" | "down";
  readonly abort: AbortController;
  cancel?: Cancel;
}

/** Checks the resolvers that asked for it, and knows which of their instances are down. */
export class HealthMonitor implements BackgroundTask<ResolverSummary> {
  readonly #clock: Clock;
  readonly #notify: TaskContext["notify"];
  readonly #onChange: () => void;
  readonly #watches = new Map<Name, Watch>();

  constructor({ clock, notify, onChange }: TaskContext) {
    this.#clock = clock;
    this.#notify = notify;
    this.#onChange = onChange;
  }

  get withdrawn(): Set<Name> {
    return new Set([...this.#watches].filter(([, { state }]) => state === "down").map(([name]) => name));
  }

  update(resolvers: readonly ResolverSummary[], mdns: LanRules = {}): void {
    const targets = new Map(
      resolvers.flatMap((each) => targetsOf(each, mdns)).map((target) => [lowerName(target.instance.name), target]),
    );
    for (const [name, watch] of this.#watches) {
      if (targets.has(name)) continue;
      this.#stop(watch);
      this.#watches.delete(name);
    }
    for (const [name, target] of targets) {
      const watch = this.#watches.get(name);
      if (watch && isDeepStrictEqual(termsOf(watch.target), termsOf(target))) continue;
      if (watch) this.#stop(watch);
      this.#start(name, target, watch?.state ?? "unknown");
    }
  }

  close(): void {
    this.update([]);
  }

  #start(name: Name, target: HealthTarget, state: Watch["state"]): void {
    const watch: Watch = { target, state, abort: new AbortController() };
    this.#watches.set(name, watch);
    if (!probeTransport(target.instance)) {
      const message = `${displayInstance(target.instance.name)} has no health check: zonecast does not speak its protocol`;
      this.#notify({ kind: "warning", message });
      watch.state = "unknown";
      if (state === "down") this.#onChange();
    } else if (state === "up") {
      // A resolver loads a renewed certificate some time after the file has changed.
      this.#checkAfter(target.check.interval * 1000, watch);
    } else {
      void this.#check(watch);
    }
  }

  #checkAfter(delay: number, watch: Watch): void {
    watch.cancel = this.#clock.after(delay, () => void this.#check(watch));
  }

  #stop(watch: Watch): void {
    watch.abort.abort();
    watch.cancel?.();
  }

  async #check(watch: Watch): Promise<void> {
    const { signal } = watch.abort;
    const reason = await probe(watch.target, signal).then(
      () => undefined,
      (error: Error) => error.message,
    );
    if (signal.aborted) return;
    const wasDown = watch.state === "down";
    if (reason === undefined) watch.state = "up";
    else watch.state = watch.state === "up" ? "doubtful" : "down";
    this.#checkAfter(watch.state === "doubtful" ? RETRY_DELAY : watch.target.check.interval * 1000, watch);
    if (wasDown === (watch.state === "down")) return;
    const instance = watch.target.instance.name;
    this.#notify(
      reason === undefined ? { kind: "instance-up", instance } : { kind: "instance-down", instance, reason },
    );
    this.#onChange();
  }
}

/** What the outcome of a check depends on. */
function termsOf({ resolver: { host, addresses }, instance, check }: HealthTarget): object {
  return { host, addresses, check, instance: { ...instance, withdrawn: false } };
}

function targetsOf(resolver: ResolverSummary, mdns: LanRules): HealthTarget[] {
  const { health: check, instances } = resolver;
  return check ? instances.map((instance) => ({ resolver, instance, check, mdns })) : [];
}
