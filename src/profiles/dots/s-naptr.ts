// Service resolution by S-NAPTR (RFC 3958 §2.2, RFC 8973 §6).

import { Type } from "../../wire/codes.js";
import { formatName, lowerName, type Name } from "../../wire/name.js";
import type { DiscoverySession } from "../discovery-session.js";
import { inSrvOrder, locations } from "../service-lookup.js";
import type { ChainStep, NaptrRecord } from "./chain-walk.js";
import { inRuleOrder, kindOf, MAX_CLIENT_DEPTH, walkChain } from "./chain-walk.js";
import { type Channel, type DotsService, offeredProtocols } from "./channels.js";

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
  const usable = inRuleOrder(rules).filter(({ rule }) => !kindOf(rule).startsWith("bad"));
  // §2.2.5: only protocols of the first RRset count, and each is pursued to its end before the next.
  for (const protocol of new Set(usable.flatMap(({ rule }) => offeredProtocols(rule.service, service) ?? []))) {
    const channel = service.channels.find((each) => each.protocol === protocol);
    if (channel)
      yield* pursue(session, channel, domain, walkChain(rules, { service, protocol, maxDepth: MAX_CLIENT_DEPTH }));
  }
}

/** §2.2.4: a branch that leads nowhere is left for the next. */
async function* pursue(
  session: DiscoverySession,
  channel: Channel,
  domain: Name,
  steps: Iterable<ChainStep<NaptrRecord>>,
): AsyncGenerator<Location> {
  const visited = new Set([lowerName(domain)]);
  for (const {
    kind,
    rule: { replacement },
    path,
    follow,
  } of steps) {
    if (kind === "address") yield { channel, target: replacement };
    if (kind === "srv") {
      const records = (await session.attempt(locations(session, replacement))) ?? [];
      for (const { target, port } of inSrvOrder(records, session.context.random)) yield { channel, target, port };
    }
    if (kind !== "rules") continue;
    if (visited.has(lowerName(replacement)) || path.length === MAX_CLIENT_DEPTH) {
      const reason =
        path.length === MAX_CLIENT_DEPTH ? `is more than ${MAX_CLIENT_DEPTH} rules deep` : "was visited before";
      session.note("s-naptr", `${formatName(replacement)} ${reason} for ${channel.protocol}, and is skipped`);
    } else {
      visited.add(lowerName(replacement));
      follow((await session.attempt(rulesAt(session, replacement))) ?? []);
    }
  }
}

async function rulesAt(session: DiscoverySession, name: Name): Promise<NaptrRecord[]> {
  return (await session.lookup(name, Type.NAPTR)).rdatas.map((rdata) => ({ name, rdata }));
}
