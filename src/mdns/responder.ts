import { Flag } from "../wire/codes.js";
import type { Message } from "../wire/message.js";
import { formatName, lowerName, type Name, namesEqual } from "../wire/name.js";
import type { ResourceRecord } from "../wire/record.js";
import type { Advertisement } from "../zone/advertisement.js";
import { ConflictLimit } from "./conflict-limit.js";
import { Echoes } from "./echoes.js";
import type { Environment, Link, Sender } from "./link.js";
import { type Coordinator, LinkResponder } from "./link-responder.js";
import { Naming } from "./naming.js";
import { prepare } from "./prepare.js";
import { RecordStore } from "./record-store.js";
import { isAddressType, readPacket } from "./records.js";

/** RFC 6762 §9, step 5. */
const SEARCH_PATIENCE = 60_000;

export type ResponderEvent =
  /** `name` has been probed and now stands for `declared`, which is spelt as it was declared. */
  | { readonly kind: "renamed"; readonly declared: Name; readonly name: Name }
  /** Probing on the interface has ended, and the announcements are going out. */
  | { readonly kind: "announced"; readonly interface: string }
  | { readonly kind: "warning"; readonly message: string };

export interface NameStatus {
  readonly declared: Name;
  readonly name: Name;
  readonly state: "probing" | "announced";
}

export interface ResponderOptions {
  readonly renames?: ReadonlyMap<Name, Name>;
  /** Given for the interface hosts, instead of each link's own. */
  readonly addresses?: readonly Uint8Array[];
  onEvent(event: ResponderEvent): void;
  /** Hears each query but the responder's own. */
  onQuery?(packet: Uint8Array, query: Message, from: Sender): void;
}

interface Attachment {
  readonly link: Link;
  readonly responder: LinkResponder;
  readonly echoes: Echoes;
}

/** A multicast DNS responder (RFC 6762) on any number of links. */
export class Responder {
  readonly #environment: Environment;
  readonly #options: ResponderOptions;
  readonly #naming: Naming;
  readonly #coordinator: Coordinator;
  readonly #links = new Map<string, Attachment>();
  /** By lower-case declared name: the name in use that the caller knows of. */
  readonly #reported: Map<Name, Name>;
  /** By lower-case declared name: since when a free name has been sought. */
  readonly #searches = new Map<Name, number>();
  #declared: Advertisement = { records: [], interfaceHosts: [] };
  #current = this.#declared;
  /** In lower case, as in use. */
  #machineNames = new Set<Name>();
  #hostsOnThisMachine = new Set<Name>();

  constructor(environment: Environment, options: ResponderOptions) {
    this.#environment = environment;
    this.#options = options;
    this.#reported = new Map(options.renames);
    this.#naming = new Naming(this.#reported);
    this.#coordinator = {
      conflicts: new ConflictLimit(environment.clock),
      isOurs: (record) => this.#responders.some((responder) => responder.store().find(record)),
      isCedable: (name, heard) => this.#isCedable(name, heard),
      owned: (names) => this.#reportRenames(names),
      lost: (names) => this.#rename(names),
    };
  }

  get names(): NameStatus[] {
    const isHeld = (responder: LinkResponder, name: Name): boolean =>
      responder.stateOf(name) === "owned" || responder.stateOf(name) === "ceded";
    return this.#naming.names.map(({ declared, name }) => {
      const held = this.#links.size > 0 && this.#responders.every((responder) => isHeld(responder, lowerName(name)));
      return { declared, name, state: held ? "announced" : "probing" };
    });
  }

  get #responders(): LinkResponder[] {
    return Array.from(this.#links.values(), ({ responder }) => responder);
  }

  update(advertisement: Advertisement): void {
    this.#declared = prepare(advertisement, (message) => this.#warn(message));
    this.#naming.declare(this.#declared);
    this.#publish();
  }

  /** Starts on a link, or starts again if it is already attached: its addresses or its connection have changed. */
  attach(id: string, link: Link): void {
    const attachment = this.#links.get(id) ?? this.#newAttachment(id, link);
    this.#links.set(id, attachment);
    attachment.responder.restart();
    this.#publishOn(attachment);
  }

  /** The link has gone, so there is nobody to say goodbye to. */
  detach(id: string): void {
    this.#links.get(id)?.responder.stop();
    this.#links.delete(id);
  }

  /** Another program on this machine has let go of the port. */
  neighbourLeft(): void {
    for (const responder of this.#responders) responder.reclaim();
  }

  receive(id: string, packet: Uint8Array, from: Sender): void {
    const attachment = this.#links.get(id);
    if (!attachment || (from.thisMachine && attachment.echoes.has(packet))) return;
    const message = readPacket(packet);
    if (!message) return;
    if (!(message.flags & Flag.QR)) this.#options.onQuery?.(packet, message, from);
    const bridged = from.thisMachine && [...this.#links.values()].some(({ echoes }) => echoes.has(packet));
    if (bridged) attachment.responder.hearDuplicates(message.answers.concat(message.additionals), from);
    else attachment.responder.receive(message, from);
  }

  close(): void {
    for (const [id, { responder }] of this.#links) {
      responder.sayGoodbye();
      this.detach(id);
    }
  }

  #newAttachment(id: string, link: Link): Attachment {
    const echoes = new Echoes(this.#environment.clock);
    const responder = new LinkResponder(this.#environment, echoes.watch(link), this.#coordinator, () =>
      this.#options.onEvent({ kind: "announced", interface: id }),
    );
    return { link, responder, echoes };
  }

  #publish(): void {
    const { machineName } = this.#environment;
    this.#current = this.#naming.apply(this.#declared);
    const hosts = this.#options.addresses ? [] : this.#current.interfaceHosts;
    const machine = machineName ? [machineName, this.#naming.current(machineName)] : [];
    this.#hostsOnThisMachine = new Set(hosts.map(lowerName));
    this.#machineNames = new Set(machine.map(lowerName));
    for (const attachment of this.#links.values()) this.#publishOn(attachment);
  }

  #publishOn({ link, responder }: Attachment): void {
    responder.publish(new RecordStore(this.#current, this.#options.addresses ?? link.addresses));
  }

  /** The machine's name is the system's. Another host name may go to whoever gives this machine's addresses for it. */
  #isCedable(name: Name, heard: readonly ResourceRecord[]): boolean {
    if (this.#machineNames.has(name)) return true;
    if (!this.#hostsOnThisMachine.has(name)) return false;
    const addresses = heard.filter((record) => isAddressType(record.type) && namesEqual(record.name, name));
    return addresses.length === 0 || addresses.some(this.#coordinator.isOurs);
  }

  #namesAmong(inUse: readonly Name[]): { declared: Name; name: Name }[] {
    const wanted = new Set(inUse);
    return this.#naming.names.filter(({ name }) => wanted.has(lowerName(name)));
  }

  #rename(lost: readonly Name[]): void {
    const now = this.#environment.clock.elapsed();
    const movable: Name[] = [];
    for (const { declared, name } of this.#namesAmong(lost)) {
      if (!this.#naming.canRename(declared)) {
        this.#warn(`${formatName(name)} is withdrawn, as another host holds it; remove it on one of the two`);
        continue;
      }
      movable.push(declared);
      const since = this.#searches.get(lowerName(declared)) ?? now;
      const overdue = now - since >= SEARCH_PATIENCE;
      this.#searches.set(lowerName(declared), overdue ? now : since);
      if (overdue) {
        this.#warn(`no free name for ${formatName(declared)} after a minute; look for a host that claims every name`);
      }
    }
    this.#naming.rename(movable);
    this.#publish();
  }

  /** RFC 6762 §9, steps 3 and 4: a new name counts once its probes have gone unanswered. */
  #reportRenames(owned: readonly Name[]): void {
    for (const { declared, name } of this.#namesAmong(owned)) {
      const key = lowerName(declared);
      this.#searches.delete(key);
      if (lowerName(name) === lowerName(this.#reported.get(key) ?? declared)) continue;
      this.#reported.set(key, name);
      this.#options.onEvent({ kind: "renamed", declared, name });
    }
  }

  #warn(message: string): void {
    this.#options.onEvent({ kind: "warning", message });
  }
}
