import type { Snapshot } from "../build/snapshot.js";
import type { Clock } from "../common/clock.js";
import type { MdnsEvent, MdnsService } from "../net/multicast/service.js";
import { State } from "../state/state.js";
import type { Storage } from "../state/storage.js";
import { formatName, lowerName, type Name, parseName } from "../wire/name.js";
import type { Notify } from "./events.js";
import type { Middleware } from "./middleware.js";

/** From each declared name that lost a conflict to the name in use, as master-file text. */
const RENAMES_FILE = "mdns-names.json";

type StoredRenames = Record<string, string>;

function parseRenames(stored: StoredRenames): Map<Name, Name> {
  return new Map(Object.entries(stored).map(([declared, name]) => [parseName(declared), parseName(name)]));
}

/** Runs the mDNS responder once there is something in `local`, and remembers its renames (RFC 6762 §9). */
export class Advertiser implements Middleware {
  readonly #storage: Storage;
  readonly #clock: Clock;
  readonly #notify: Notify;
  #renames = new Map<Name, Name>();
  #service: MdnsService | undefined;
  #saving: Promise<void> = Promise.resolve();

  constructor(storage: Storage, clock: Clock, notify: Notify) {
    this.#storage = storage;
    this.#clock = clock;
    this.#notify = notify;
  }

  get service(): MdnsService | undefined {
    return this.#service;
  }

  async publish({ advertisement, settings: { mdns } }: Snapshot): Promise<void> {
    if (this.#service) return this.#service.update(advertisement);
    if (mdns.enabled === false || advertisement.records.length === 0) return;
    const stored = new State(this.#storage).readJson<StoredRenames>(RENAMES_FILE, (file) =>
      Boolean(parseRenames(file)),
    );
    this.#renames = parseRenames(stored ?? {});
    const { startMdns } = await import("../net/multicast/service.js");
    const onEvent = (event: MdnsEvent): void => {
      if (event.kind === "renamed") this.#remember(event.declared, event.name);
      this.#notify({ kind: "mdns", event });
    };
    this.#service = await startMdns(advertisement, {
      ...mdns,
      renames: new Map(this.#renames),
      clock: this.#clock,
      onEvent,
    });
  }

  async close(): Promise<void> {
    await this.#service?.close();
    await this.#saving;
  }

  #remember(declared: Name, name: Name): void {
    // Of the names that share an instance label, the last in the file decides, and some may no longer be declared.
    this.#renames.delete(lowerName(declared));
    this.#renames.set(lowerName(declared), name);
    this.#saving = this.#saving
      .then(() => this.#save())
      .catch((error: Error) => this.#notify({ kind: "error", error }));
  }

  async #save(): Promise<void> {
    const state = new State(this.#storage);
    state.writeJson(RENAMES_FILE, Object.fromEntries([...this.#renames].map((names) => names.map(formatName))));
    await state.commit();
  }
}
