import { Type } from "../../wire/codes.js";
import { formatHost, lowerName, type Name, ROOT } from "../../wire/name.js";
import { decodeNaptr, decodeSrv } from "../../wire/rdata/values.js";
import type { SourceRecord } from "../../zone/builder.js";
import type { Inspector } from "../profile.js";
import { BASE_DOTS, CALL_HOME, type DotsService, offeredProtocols } from "./channels.js";

/** Longer than any real chain. Clients give up well before. */
const MAX_CHAIN_LENGTH = 32;

export function checkDots(inspector: Inspector): void {
  const walks = [BASE_DOTS, CALL_HOME].flatMap((service) =>
    service.channels.map(({ protocol }) => new ChainWalk(inspector, service, protocol)),
  );
  for (const record of inspector.ofType(Type.NAPTR)) {
    for (const service of [BASE_DOTS, CALL_HOME]) checkProtocolTags(inspector, record, service);
    for (const walk of walks) walk.follow(record, []);
  }
}

function checkProtocolTags(inspector: Inspector, record: SourceRecord, service: DotsService): void {
  const field = decodeNaptr(record.rdata).service;
  const offered = offeredProtocols(field, service);
  const known: string[] = service.channels.map(({ protocol }) => protocol);
  if (offered && (offered.length === 0 || offered.some((protocol) => !known.includes(protocol)))) {
    inspector.broken(
      record,
      `"${field}" names no ${service.tag} channel`,
      `follow "${service.tag}:" with ${known.join(" or ")}`,
    );
  }
}

/** Follows the rules for one service and protocol as a client would (RFC 3958 §2.2), as far as our zones reach. */
class ChainWalk {
  readonly #inspector: Inspector;
  readonly #service: DotsService;
  readonly #protocol: string;
  readonly #visited = new Set<string>();

  constructor(inspector: Inspector, service: DotsService, protocol: string) {
    this.#inspector = inspector;
    this.#service = service;
    this.#protocol = protocol;
  }

  /** `path` holds the owners of the rules that led here. */
  follow(record: SourceRecord, path: readonly Name[]): void {
    if (!this.#applies(record)) return;
    const key = `${record.name}${record.row}`;
    if (this.#visited.has(key)) return;
    this.#visited.add(key);
    const { flags, regexp, replacement } = decodeNaptr(record.rdata);
    if (regexp !== "" || replacement === ROOT) {
      this.#inspector.broken(
        record,
        "S-NAPTR allows only a replacement name (RFC 3958 §6.6)",
        'make the regexp "" and name the next step',
      );
    } else if (flags === "") this.#followRules(record, replacement, [...path, lowerName(record.name)]);
    else if (flags.toLowerCase() === "s") this.#followSrv(record, replacement);
    else if (flags.toLowerCase() === "a") this.#inspector.requireAddress(record, replacement);
    else this.#inspector.broken(record, `"${flags}" is not an S-NAPTR flag (RFC 3958 §6.4)`, 'use "", "s" or "a"');
  }

  #applies({ rdata }: SourceRecord): boolean {
    return offeredProtocols(decodeNaptr(rdata).service, this.#service)?.includes(this.#protocol) ?? false;
  }

  #followRules(record: SourceRecord, next: Name, path: readonly Name[]): void {
    const rules = this.#inspector.resolve(next, Type.NAPTR)?.filter((rule) => this.#applies(rule));
    if (!rules) return;
    if (rules.length === 0) this.#leadsNowhere(record, `${formatHost(next)} has no NAPTR record for it`);
    else if (path.includes(lowerName(rules[0].name))) {
      const names = [...path, next].map(formatHost).join(" -> ");
      this.#inspector.broken(record, `${this.#title} loops: ${names}`, 'end it with an "s" or "a" rule');
    } else if (path.length > MAX_CHAIN_LENGTH) {
      this.#inspector.broken(record, `${this.#title} has more than ${MAX_CHAIN_LENGTH} steps`, "shorten it");
    } else for (const rule of rules) this.follow(rule, path);
  }

  #followSrv(record: SourceRecord, name: Name): void {
    const locations = this.#inspector.resolve(name, Type.SRV)?.filter(({ rdata }) => decodeSrv(rdata).target !== ROOT);
    if (locations?.length === 0) this.#leadsNowhere(record, `${formatHost(name)} has no SRV record with a target`);
    for (const location of locations ?? []) this.#inspector.requireAddress(location, decodeSrv(location.rdata).target);
  }

  #leadsNowhere(record: SourceRecord, reason: string): void {
    this.#inspector.broken(
      record,
      `${this.#title} leads nowhere: ${reason}`,
      "add that record, or correct the replacement",
    );
  }

  get #title(): string {
    return `the NAPTR chain for ${this.#service.tag}:${this.#protocol}`;
  }
}
