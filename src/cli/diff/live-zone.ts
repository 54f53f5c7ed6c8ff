// What a running server has of a zone: all of it by transfer, or else its answers about our own RRsets.

import { DERIVED_TYPES } from "../../build/output/record-views.js";
import { lowerTargets } from "../../build/signing/target-case.js";
import { overOneConnection } from "../../client/connection.js";
import { exchange } from "../../client/exchange.js";
import { type LiveServer, transferZone } from "../../client/transfer.js";
import { formatEndpoint } from "../../common/endpoint.js";
import { UserError } from "../../common/problems.js";
import { Class, Flag, Rcode, rcodeName, Type } from "../../wire/codes.js";
import type { Message } from "../../wire/message.js";
import { formatHost, type Name, namesEqual } from "../../wire/name.js";
import { formatType } from "../../wire/rdata/registry.js";
import { type ResourceRecord, type RRset, recordsOf } from "../../wire/record.js";
import { ZoneBuilder } from "../../zone/builder.js";
import { cutOver } from "../../zone/lookup.js";
import { packZone } from "../../zone/pack.js";
import type { Zone } from "../../zone/zone.js";

export interface LiveZone {
  readonly zone: Zone;
  /** Why there was no transfer. Names and types that only the server has are then missing from `zone`. */
  readonly refusal?: string;
}

type AskFor = (name: Name, type: number) => Promise<Message>;

const MAX_QUERIES = 10_000;

/** Undefined when the server has no such zone. Throws a UserError. */
export async function readLiveZone(wanted: Zone, live: LiveServer): Promise<LiveZone | undefined> {
  const { origin } = wanted;
  const [soa] = await asking(live, async (ask) => {
    const { flags, answers } = await ask(origin, Type.SOA);
    return flags & Flag.AA ? answers.filter(({ name, type }) => type === Type.SOA && namesEqual(name, origin)) : [];
  });
  if (!soa) return undefined;
  const builder = new ZoneBuilder(origin, { file: formatEndpoint(live.server) });
  const take = (record: ResourceRecord): void => {
    if (!DERIVED_TYPES.has(record.type)) builder.add(record);
  };
  const refusal = await transferZone(origin, live, take);
  if (refusal !== undefined) {
    take(soa);
    await asking(live, async (ask) => {
      for (const rrset of rrsetsToAskFor(wanted, refusal)) {
        for (const record of recordsIn(await ask(rrset.name, rrset.type), rrset, wanted)) take(record);
      }
    });
  }
  lowerTargets(builder);
  return { zone: packZone(builder), refusal };
}

function rrsetsToAskFor(zone: Zone, refusal: string): RRset[] {
  const rrsets: RRset[] = [];
  for (const atName of zone.names()) {
    rrsets.push(...atName.filter(({ type }) => type !== Type.SOA && !DERIVED_TYPES.has(type)));
    if (rrsets.length <= MAX_QUERIES) continue;
    const cause = `${formatHost(zone.origin)} has over ${MAX_QUERIES} RRsets to ask for, and no transfer (${refusal})`;
    throw new UserError(cause, "let this address, or a key given with --key, transfer the zone");
  }
  return rrsets;
}

/** What the reply shows that the server has in the place of our `rrset`. */
function recordsIn(reply: Message, rrset: RRset, wanted: Zone): readonly ResourceRecord[] {
  const { rcode, answers, authorities, additionals } = reply;
  const { name, type } = rrset;
  const isOfRRset = (record: ResourceRecord): boolean => record.type === type && namesEqual(record.name, name);
  const isBeyondCut = type !== Type.DS && cutOver(wanted, name) !== undefined;
  if (isBeyondCut) {
    const isDenied = authorities.some((record) => record.type === Type.SOA && namesEqual(record.name, wanted.origin));
    const referral = reply.flags & Flag.AA ? [] : [...authorities, ...additionals].filter(isOfRRset);
    // Only a referral shows the parent's side of a cut (RFC 2181 §6.1). What no query can show is taken to match.
    return referral.length > 0 || isDenied ? referral : recordsOf(rrset);
  }
  if (rcode !== Rcode.NOERROR && rcode !== Rcode.NXDOMAIN) {
    const cause = `the server answers ${formatHost(name)} ${formatType(type)} with ${rcodeName(rcode)}`;
    throw new UserError(cause, "look in the server's log, or let this address transfer the zone");
  }
  return answers.filter((record) => isOfRRset(record) || (record.type === Type.CNAME && namesEqual(record.name, name)));
}

/** Unsigned queries go over UDP. */
function asking<Result>(live: LiveServer, work: (ask: AskFor) => Promise<Result>): Promise<Result> {
  const { address: host, port } = live.server;
  return overOneConnection(live.server, live, (askSigned) =>
    work(async (name, type) => {
      const query = { questions: [{ name, type, class: Class.IN }] };
      return live.key ? askSigned(query) : (await exchange({ transport: "udp", host, port }, query)).message;
    }),
  );
}
