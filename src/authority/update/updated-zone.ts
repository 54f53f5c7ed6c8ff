import { SIGNER_TYPES } from "../../dnssec/sign-changes.js";
import type { Name } from "../../wire/name.js";
import { lowerName } from "../../wire/name.js";
import type { RRset } from "../../wire/record.js";
import type { Zone } from "../../zone/zone.js";
import { NONE } from "../../zone/zone.js";
import type { ZoneUpdate } from "../policy.js";
import { RESERVED_TYPES } from "../policy.js";

/** A zone as it will be after the updates that have been accepted so far. */
export class UpdatedZone {
  /** In lower case. */
  readonly origin: Name;
  readonly names = new Map<Name, readonly RRset[]>();
  readonly #zone: Zone;

  constructor(zone: Zone) {
    this.origin = lowerName(zone.origin);
    this.#zone = zone;
  }

  accept({ names }: ZoneUpdate): void {
    for (const [name, rrsets] of names) this.names.set(name, rrsets);
  }

  rrsetsAt(name: Name): readonly RRset[] {
    const node = this.#zone.nodeNamed(name);
    const served = node === NONE ? [] : this.#zone.rrsetsAt(node);
    const updated = this.names.get(lowerName(name));
    return updated
      ? [...updated, ...served.filter(({ type }) => RESERVED_TYPES.has(type) && !SIGNER_TYPES.has(type))]
      : served;
  }
}
