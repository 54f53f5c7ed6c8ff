// Service resolution by S-NAPTR (RFC 3958 §2.2, RFC 8973 §6).
import { Type } from "../../wire/codes.js";
import { compareNames, formatName, lowerName, type Name, ROOT } from "../../wire/name.js";
import { decodeNaptr, type Naptr } from "../../wire/rdata/values.js";
import type { DiscoverySession } from "../discovery-session.js";
import { inSrvOrder, locations } from "../service-lookup.js";
import { type Channel, type DotsService, offeredProtocols } from "./channels.js";

const MAX_DEPTH = 10;

export interface Location {
  readonly channel: Channel;
  readonly target: Name;
  /** Without it, the channel's default. */
  readonly port?: number;
}

/** Every terminal result, in the order to try them. */
export async function* resolveService(
  session: DiscoverySession,
  domain: Name,
  service: DotsService,
): AsyncGenerator<Location> {
  const rules = await rulesAt(session, domain);
  const offered = rules.flatMap((rule) => offeredProtocols(rule.service, service) ?? []);
  // §2.2.5: only protocols of the first RRset count, and each is pursued to its end before the next.
  for (const protocol of new Set(offered)) {
    const channel = service.channels.find((each) => each.protocol === protocol);
    if (channel) yield* follow({ session, service, channel, visited: new Set([lowerName(domain)]) }, rules, 1);
  }
}

interface Pursuit {
  readonly session: DiscoverySession;
  readonly service: DotsService;
  readonly channel: Channel;
  readonly visited: Set<Name>;
}

/** §2.2.4: a branch that leads nowhere is left for the next. */
async function* follow(pursuit: Pursuit, rules: readonly Naptr[], depth: number): AsyncGenerator<Location> {
  const { session, service, channel, visited } = pursuit;
  for (const { flags, service: field, replacement } of rules) {
    if (!offeredProtocols(field, service)?.includes(channel.protocol)) continue;
    if (flags === "a") yield { channel, target: replacement };
    else if (flags === "s") {
      const records = (await session.attempt(locations(session, replacement))) ?? [];
      for (const { target, port } of inSrvOrder(records, session.context.random)) yield { channel, target, port };
    } else if (visited.has(lowerName(replacement)) || depth === MAX_DEPTH) {
      const reason = depth === MAX_DEPTH ? `is more than ${MAX_DEPTH} rules deep` : "was visited before";
      session.note("s-naptr", `${formatName(replacement)} ${reason} for ${channel.protocol}, and is skipped`);
    } else {
      visited.add(lowerName(replacement));
      yield* follow(pursuit, (await session.attempt(rulesAt(session, replacement))) ?? [], depth + 1);
    }
  }
}

/** Sorted (§2.2.1), and without the rules that are not S-NAPTR (§6.4, §6.6). */
async function rulesAt(session: DiscoverySession, name: Name): Promise<Naptr[]> {
  const { rdatas } = await session.lookup(name, Type.NAPTR);
  return rdatas
    .map(decodeNaptr)
    .map((rule) => ({ ...rule, flags: rule.flags.toLowerCase() }))
    .filter(({ flags, regexp, replacement }) => /^[sa]?$/.test(flags) && regexp === "" && replacement !== ROOT)
    .sort((a, b) => a.order - b.order || a.preference - b.preference || compareNames(a.replacement, b.replacement));
}
