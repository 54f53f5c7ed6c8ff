import { type Problems, UserError } from "../common/problems.js";
import type { Progress } from "../common/progress.js";
import type { Settings } from "../config/settings.js";
import type { Credentials } from "../keys/credentials.js";
import type { Signers } from "../keys/signers.js";
import type { AnyProfile, ProfileKey, Summaries } from "../profiles/list.js";
import { PROFILES } from "../profiles/list.js";
import type { Published, Publisher, WebContent, WebResource } from "../profiles/publisher.js";
import { FieldError } from "../profiles/publisher.js";
import type { State } from "../state/state.js";
import { bytesEqual } from "../wire/bytes.js";
import { ADDRESS_TYPES } from "../wire/codes.js";
import { formatHost, lowerName, type Name, parseName } from "../wire/name.js";
import { ZoneBuilder } from "../zone/builder.js";
import type { Declared, ProfileDeclaration } from "./sources/project.js";
import { Validities } from "./validities.js";
import { WorkingZone, type ZoneSet } from "./zone-set.js";

export interface PublicationContext {
  readonly zones: ZoneSet;
  readonly signers: Signers;
  readonly problems: Problems;
  readonly state: State;
  readonly settings: Settings;
  readonly now: number;
  readonly localHost: Name;
  /** Lower-cased instance names. */
  readonly withdrawn: ReadonlySet<Name>;
  readonly progress?: Progress;
}

/** RFC 6303 §3: a zone that only its own resolver asks for names no real server. */
const UNLISTED_SERVER = parseName("localhost");

/** Runs declarations through their profiles, and gathers what they publish besides records. */
export class Publication {
  readonly credentials: Credentials[] = [];
  readonly #context: PublicationContext;
  readonly #validities: Validities;
  readonly #web = new Map<string, Map<string, WebResource>>();
  readonly #interfaceHosts = new Set<Name>();
  readonly #published = new Map<ProfileKey, Published<unknown, unknown>[]>(PROFILES.map(({ key }) => [key, []]));

  constructor(context: PublicationContext) {
    this.#context = context;
    this.#validities = new Validities(context.state, context.now);
  }

  /** Milliseconds since 1970: when something here needs making again. */
  get refreshAt(): number {
    return this.#validities.renewAt;
  }

  get web(): WebContent {
    return this.#web;
  }

  get summaries(): Summaries {
    const lists = [...this.#published].map(([key, published]) => [key, published.map(({ summary }) => summary)]);
    return Object.fromEntries(lists);
  }

  publishedBy(key: ProfileKey): readonly Published<unknown, unknown>[] {
    return this.#published.get(key) ?? [];
  }

  /** The hosts under `local` that nothing gave an address. */
  get interfaceHosts(): Name[] {
    const { builder } = this.#context.zones.local;
    return [...this.#interfaceHosts].filter((host) =>
      ADDRESS_TYPES.every((type) => builder.find(host, type).length === 0),
    );
  }

  async publish(declarations: readonly ProfileDeclaration[]): Promise<void> {
    for (const profile of PROFILES) {
      await this.#publishProfile(
        profile,
        declarations.filter(({ key }) => key === profile.key),
      );
    }
    this.#validities.save();
  }

  async #publishProfile(profile: AnyProfile, declarations: readonly Declared<unknown>[]): Promise<void> {
    const { key } = profile;
    const published: Published<unknown, unknown>[] = [];
    for (const [index, declared] of declarations.entries()) {
      this.#context.progress?.(`publishing ${key}`, index / declarations.length);
      await this.#onBehalfOf(declared, async (publisher) => {
        const summary = await profile.publish(declared.value, publisher);
        published.push({ declaration: declared.value, summary, resume: (work) => this.#onBehalfOf(declared, work) });
      });
    }
    this.#published.set(key, [...this.publishedBy(key), ...published]);
    await profile.finish?.(published);
  }

  async #onBehalfOf(declared: Declared<unknown>, work: (publisher: Publisher) => void | Promise<void>): Promise<void> {
    try {
      await work(this.#publisherFor(declared));
    } catch (thrown) {
      this.#context.problems.fault(declared.locate(thrown instanceof FieldError ? thrown.field : []), thrown);
    }
  }

  #publisherFor({ locate, files }: Declared<unknown>): Publisher {
    const { zones, signers, problems, settings, now, localHost, withdrawn } = this.#context;
    const position = locate([]);
    return {
      codePoints: settings.codePoints,
      now,
      localHost,
      files,
      origins: () => zones.all.map(({ origin }) => origin),
      zoneOf: (name) => zones.containing(name)?.origin,
      addZone(origin) {
        const zone = new WorkingZone(new ZoneBuilder(origin, position), false);
        zone.generateApex([UNLISTED_SERVER]);
        zones.add(zone);
      },
      add: (record) => this.#zoneToHold(record.name).generate(record, position),
      find: (name, type) => zones.containing(name)?.builder.find(name, type) ?? [],
      remove: (record) => zones.containing(record.name)?.builder.remove(record),
      isGenerated: (record) => zones.containing(record.name)?.isGenerated(record) ?? false,
      useInterfaceAddresses: (host) => this.#interfaceHosts.add(lowerName(host)),
      signerFor: (purpose, owner, choice) => signers.signerFor(purpose, formatHost(lowerName(owner)), choice, files),
      validityOf: (content, lifetime) => this.#validities.of(content, lifetime),
      serve: (host, path, resource) => this.#serve(host.toLowerCase(), path, resource),
      offerCredentials: (credentials) => this.credentials.push(credentials),
      isWithdrawn: (instance) => withdrawn.has(lowerName(instance)),
      warn: (field, cause, remedy) => problems.warning(locate(field), cause, remedy),
    };
  }

  #zoneToHold(name: Name): WorkingZone {
    const zone = this.#context.zones.containing(name);
    if (!zone)
      throw new UserError(`no zone contains ${formatHost(name)}`, "add its zone to `zones`, or correct the name");
    const delegation = zone.delegationOver(name);
    if (delegation) {
      const cause = `${formatHost(name)} would never be answered: ${formatHost(delegation)} is delegated to other servers`;
      throw new UserError(cause, `add ${formatHost(delegation)} to \`zones\`, or correct the name`);
    }
    if (zone.isSignedElsewhere) {
      const cause = `${formatHost(zone.origin)} was signed elsewhere, and a new record would have no signature`;
      throw new UserError(cause, "set `dnssec: true` for the zone, or add the records where it is signed");
    }
    return zone;
  }

  #serve(host: string, path: string, resource: WebResource): void {
    const site = this.#web.get(host) ?? new Map<string, WebResource>();
    const earlier = site.get(path);
    if (earlier && !bytesEqual(earlier.body, resource.body)) {
      throw new UserError(`https://${host}${path} already has other content`, "give each file a URL of its own");
    }
    this.#web.set(host, site.set(path, resource));
  }
}
