// The published DOTS records as a tree, from a domain down to its servers (RFC 8973 §6 and §7, RFC 3958 §2.2).

import { hostText } from "../../html/widgets.js";
import type { Survey } from "../../server/status/survey.js";
import { formatAddress } from "../../wire/address.js";
import { Type } from "../../wire/codes.js";
import { childName, lowerName, type Name, nameAt, ROOT } from "../../wire/name.js";
import { decodeNaptr, decodeSrv, type Naptr } from "../../wire/rdata/values.js";
import { ADDRESS_TYPES } from "../discovery-session.js";
import { displayInstance } from "../dns-sd.js";
import { type DotsService, offeredProtocols } from "./channels.js";

/** One record, and what follows from it. */
export interface Step {
  /** The record's type and numbers. */
  readonly record: string;
  readonly protocol?: string;
  readonly target: string;
  readonly addresses?: readonly string[];
  /** Why the chain ends here, short of an address. */
  readonly end?: "elsewhere" | "missing" | "loop" | "invalid" | "too-large";
  readonly next?: readonly Step[];
}

type Sequel = Pick<Step, "addresses" | "end" | "next">;

/** Rules that fan out and meet again would otherwise grow the tree without bound. */
const MAX_STEPS = 200;
/** As deep as `zonecast discover` goes. */
const MAX_DEPTH = 10;

/** Where chains start: at the declared domains, at rules that no other leads to, and anywhere in a closed loop. */
export function chainStarts(declared: readonly Name[], { dotsRules }: Survey): Name[] {
  const targets = new Set([...dotsRules.values()].flat());
  const owners = [...dotsRules.keys()];
  const starts = new Set([...declared.map(lowerName), ...owners.filter((owner) => !targets.has(owner))]);
  const reached = new Set<Name>();
  const reachFrom = (start: Name): void => {
    const fresh = new Set([start]);
    for (const name of fresh) {
      reached.add(name);
      for (const target of dotsRules.get(name) ?? []) if (!reached.has(target)) fresh.add(target);
    }
  };
  for (const start of starts) reachFrom(start);
  for (const owner of owners) {
    if (reached.has(owner)) continue;
    starts.add(owner);
    reachFrom(owner);
  }
  return [...starts];
}

/** Follows one service of one domain. */
export class ChainTracer {
  readonly #survey: Survey;
  readonly #service: DotsService;
  #stepsLeft = MAX_STEPS;

  constructor(survey: Survey, service: DotsService) {
    this.#survey = survey;
    this.#service = service;
  }

  /** The S-NAPTR chain. Where there is none, as in `local`, the DNS-SD instances. */
  trace(domain: Name): Sequel {
    const offers = (this.#rulesAt(domain) ?? []).flatMap((rule) =>
      this.#protocolsOf(rule).map((protocol) => ({ rule, protocol })),
    );
    if (offers.length === 0) return this.#instances(domain);
    return this.#branch(offers, ({ rule, protocol }) => ({ ...this.#rule(rule, protocol, [domain]), protocol }));
  }

  #rulesAt(name: Name): Naptr[] | undefined {
    const rules = this.#survey.find(name, Type.NAPTR)?.rdatas.map(decodeNaptr);
    return rules?.sort((a, b) => a.order - b.order || a.preference - b.preference);
  }

  #protocolsOf({ service }: Naptr): string[] {
    return offeredProtocols(service, this.#service) ?? [];
  }

  #rule(rule: Naptr, protocol: string, path: readonly Name[]): Step {
    const { order, preference, flags, replacement } = rule;
    const record = `NAPTR ${order} ${preference} "${flags}"`;
    return { record, target: hostText(replacement), ...this.#afterRule(rule, protocol, path) };
  }

  #afterRule({ flags, regexp, replacement }: Naptr, protocol: string, path: readonly Name[]): Sequel {
    if (regexp !== "" || replacement === ROOT || !/^[sa]?$/i.test(flags)) return { end: "invalid" };
    if (flags !== "") return flags.toLowerCase() === "s" ? this.#locations(replacement) : this.#addresses(replacement);
    const next = lowerName(replacement);
    if (path.includes(next)) return { end: "loop" };
    if (path.length === MAX_DEPTH) return { end: "too-large" };
    const rules = this.#rulesAt(next)?.filter((rule) => this.#protocolsOf(rule).includes(protocol));
    return this.#branch(rules, (rule) => this.#rule(rule, protocol, [...path, next]));
  }

  #instances(domain: Name): Sequel {
    const instances = this.#service.channels.flatMap(({ protocol, type }) => {
      const pointers = this.#survey.find(childName(domain, ...type), Type.PTR)?.rdatas ?? [];
      return pointers.map((rdata) => ({ protocol, name: nameAt(rdata) }));
    });
    return this.#branch(instances, ({ protocol, name }) => ({
      record: "PTR",
      protocol,
      target: displayInstance(name),
      ...this.#locations(name),
    }));
  }

  #locations(name: Name): Sequel {
    const records = this.#survey.find(name, Type.SRV)?.rdatas.map(decodeSrv);
    const usable = records?.filter(({ target }) => target !== ROOT).sort((a, b) => a.priority - b.priority);
    return this.#branch(usable, ({ priority, weight, port, target }) => ({
      record: `SRV ${priority} ${weight}`,
      target: `${hostText(target)}:${port}`,
      ...this.#addresses(target),
    }));
  }

  #addresses(host: Name): Sequel {
    const rrsets = ADDRESS_TYPES.map((type) => this.#survey.find(host, type)?.rdatas);
    const addresses = rrsets.flatMap((rdatas = []) => rdatas.map(formatAddress));
    return addresses.length > 0 ? { addresses } : { end: rrsets.includes(undefined) ? "elsewhere" : "missing" };
  }

  /** `records` is undefined when another server holds them. */
  #branch<Item>(records: readonly Item[] | undefined, follow: (record: Item) => Step): Sequel {
    if (!records?.length) return { end: records ? "missing" : "elsewhere" };
    const shown = records.slice(0, this.#stepsLeft);
    this.#stepsLeft -= shown.length;
    return { next: shown.map(follow), end: shown.length < records.length ? "too-large" : undefined };
  }
}
