import { setTimeout as sleep } from "node:timers/promises";
import { systemClock } from "../../common/clock.js";
import { UserError } from "../../common/problems.js";
import type { Link } from "../../mdns/link.js";
import { queryPackets } from "../../mdns/packets.js";
import { QueryCache } from "../../mdns/query-cache.js";
import { classOf, recordKey } from "../../mdns/records.js";
import type { MessageRecord, Question } from "../../wire/message.js";
import { Links, MDNS_PORT } from "./links.js";
import { loadMembershipFilter } from "./membership-filter.js";

/** RFC 6762 §5.2: the first repeat comes after a second, and the intervals double. */
const FIRST_INTERVAL = 1000;

export interface MulticastQueryOptions {
  /** As for `startMdns`. */
  interfaces?: readonly string[];
  port?: number;
  /** In milliseconds. A responder may hold back a record for a second (RFC 6762 §6), so allow more than that. */
  timeout: number;
}

/**
 * Asks on every chosen interface and listens until the timeout. Gives the answers, and the records of the names that
 * they lead to. Throws a UserError when there is no interface or the port cannot be had.
 */
export async function multicastQuery(
  questions: readonly Question[],
  options: MulticastQueryOptions,
): Promise<MessageRecord[]> {
  // It asks from the mDNS port, and for multicast: a legacy reply holds one packet's worth, and shows no true TTL.
  const asked = questions.map((question) => ({ ...question, class: classOf(question) }));
  const open = new Map<string, { link: Link; cache: QueryCache }>();
  let trouble: UserError | undefined;
  const links = new Links(options, options.port ?? MDNS_PORT, await loadMembershipFilter(), {
    onChange: (name, link) => open.set(name, { link, cache: new QueryCache(systemClock, asked) }),
    onGone: (name) => open.delete(name),
    onPacket: (name, packet, from) => open.get(name)?.cache.receive(packet, from),
    onTrouble: (fault) => {
      trouble ??= fault;
    },
  });
  try {
    await links.refresh();
    if (open.size === 0) {
      throw (
        trouble ?? new UserError("no network interface can carry mDNS", "connect to a network, or name an interface")
      );
    }
    for (let left = options.timeout, interval = FIRST_INTERVAL; left > 0; left -= interval, interval *= 2) {
      for (const { link, cache } of open.values()) {
        for (const packet of queryPackets(asked, cache.knownAnswers, link.packetBytes)) {
          for (const family of link.families) link.multicast(family, packet);
        }
      }
      await sleep(Math.min(left, interval));
    }
  } finally {
    await links.close();
  }
  const records = [...open.values()].flatMap(({ cache }) => cache.records);
  return [...new Map(records.map((record) => [recordKey(record), record])).values()];
}
