import type { Name } from "../../wire/name.js";
import { lowerName } from "../../wire/name.js";
import { ZoneWindow } from "../../zone/window.js";
import { isDeclared } from "../sources/load-zones.js";
import { WorkingZone } from "../zone-set.js";
import type { BuildHooks } from "./run.js";
import type { ServedZone } from "./served-zone.js";
import { canChangeByName } from "./served-zone.js";
import type { ZoneSource } from "./zone-source.js";

/** A zone in service, of which a build works on only the names that it opens. */
export class WorkingWindow extends WorkingZone {
  readonly served: ServedZone;
  readonly #window: ZoneWindow;
  readonly #source: ZoneSource | undefined;
  readonly #hooks: BuildHooks | undefined;

  constructor(served: ServedZone, isStalled: boolean, hooks: BuildHooks | undefined) {
    const { zone, traits } = served;
    const source = !isStalled && canChangeByName(served) ? served.source : undefined;
    // Declarations see what is written, as they do in a whole zone.
    const window = new ZoneWindow(zone.origin, traits.position, () => source?.written ?? zone);
    super(window, traits.isBare, window.openNames);
    this.served = served;
    this.#window = window;
    this.#source = source;
    this.#hooks = hooks;
    this.isStalled = isStalled;
    this.isMade = traits.isMade;
    this.dnssec = isStalled ? undefined : traits.dnssec;
    this.rules = traits.rules;
    this.hasGeneratedSoa = traits.hasGeneratedSoa;
    this.hasManagedSerial = served.stored?.version !== undefined;
  }

  get names(): ReadonlySet<Name> {
    return this.#window.openNames;
  }

  override open(name: Name): void {
    if (this.isStalled || this.isOpen(name)) return;
    this.#window.open(name, this.#source?.written.recordsAt(name) ?? []);
    const entry = this.#source?.entry;
    if (name.length === this.origin.length && entry && isDeclared(entry) && entry.value.ns?.length)
      this.generateApex(entry.value.ns);
    this.#hooks?.amendName?.(this, lowerName(name));
  }

  /** From now on, the other names read as they are published. */
  seal(): void {
    this.#window.rest = () => this.served.zone;
  }
}
