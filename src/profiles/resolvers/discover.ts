// The client procedure of section 5.2 of the draft.

import { byteStringToUtf8 } from "../../wire/bytes.js";
import { ADDRESS_TYPES, Type } from "../../wire/codes.js";
import { childName, firstLabel, formatHost, type Name, namesEqual } from "../../wire/name.js";
import { type Svcb, SvcKey } from "../../wire/rdata/svcb.js";
import type { Srv } from "../../wire/rdata/values.js";
import { portOf } from "../binding.js";
import type { DiscoveryContext, DiscoveryReport } from "../discovery.js";
import { DiscoverySession } from "../discovery-session.js";
import { decodeTxtPairs, type TxtPairs } from "../dns-sd.js";
import { parseHostName } from "../names.js";
import { addressesOrHints, browse, followBindings, hintsOf, locations } from "../service-lookup.js";
import { type AdvertisedResolver, type DiscoveredResolver, vetResolver } from "./discover-vetting.js";
import { type ConnectionParameters, fromSvcParams, fromTxtPairs } from "./parameters.js";
import { TRANSPORT_KEYS, TRANSPORTS, type TransportKey } from "./transports.js";

export interface ResolversReport extends DiscoveryReport {
  /** The most preferred first. */
  readonly resolvers: readonly DiscoveredResolver[];
}

/** What the records say of one way to reach a resolver. */
interface Offer extends ConnectionParameters {
  readonly instance?: Name;
  readonly transport: TransportKey;
  readonly source: DiscoveredResolver["source"];
  readonly priority: number;
  readonly target: Name;
  readonly port: number;
  readonly hints: readonly string[];
}

export function findResolvers(context: DiscoveryContext, domainText: string): Promise<ResolversReport> {
  const domain = parseHostName(domainText);
  const session = new DiscoverySession(context, domain);
  return session.run<Pick<ResolversReport, "resolvers">>({ resolvers: [] }, async () => {
    const resolvers: DiscoveredResolver[] = [];
    for (const resolver of await browseResolvers(session, domain)) {
      resolvers.push({ ...resolver, status: await vetResolver(session, resolver) });
    }
    return { resolvers };
  });
}

/** What the records say, the most preferred first. It ends the session if they say nothing. */
export async function browseResolvers(session: DiscoverySession, domain: Name): Promise<AdvertisedResolver[]> {
  const offers = await findOffers(session, domain);
  if (offers.length === 0) session.giveUp("browse", `${formatHost(domain)} advertises no encrypted resolver`);
  await session.expect(offers.flatMap(({ target }) => ADDRESS_TYPES.map((type) => ({ name: target, type }))));
  const resolvers: AdvertisedResolver[] = [];
  for (const offer of offers.toSorted((a, b) => a.priority - b.priority)) {
    const { instance, transport, source, priority, target, port, hints, path, adn, fingerprint } = offer;
    const name = instance && byteStringToUtf8(firstLabel(instance));
    const addresses = await addressesOrHints(session, target, hints);
    const alpn = offer.alpn ?? [TRANSPORTS[transport].defaultAlpn];
    const where = { host: formatHost(target), port, addresses };
    resolvers.push({ name, transport, source, priority, ...where, alpn, path, adn, fingerprint });
  }
  return resolvers;
}

async function findOffers(session: DiscoverySession, domain: Name): Promise<Offer[]> {
  const services = (await transportsIn(session, domain)).map((transport) => {
    const { type, bindingType } = TRANSPORTS[transport];
    return { transport, bindingType, name: childName(domain, ...type), instances: [] as Name[] };
  });
  await session.expect(
    services.flatMap(({ name, bindingType }) => [Type.PTR, bindingType].map((type) => ({ name, type }))),
  );
  for (const service of services) service.instances = await browse(session, service.name);
  await session.expect(
    services.flatMap(({ instances, bindingType }) =>
      instances.flatMap((name) => [bindingType, Type.SRV, Type.TXT].map((type) => ({ name, type }))),
    ),
  );
  const offers: Offer[] = [];
  for (const { transport, name, instances } of services) {
    // Sections 4.4 and 8.1 put records at the type's name, where they belong to no instance.
    const shared = await bindingsAt(session, name, transport);
    const named: Offer[] = [];
    for (const instance of instances) named.push(...(await instanceOffers(session, instance, transport, shared)));
    const unnamed = shared.filter((binding) => !named.some((offer) => isAt(binding, offer)));
    offers.push(...named, ...unnamed.map((binding) => offerOf(session, binding, transport)));
  }
  return offers;
}

/** Section 6.3: on a shared link, ask only for the types that are on offer. A responder may list none. */
async function transportsIn(session: DiscoverySession, domain: Name): Promise<readonly TransportKey[]> {
  const types = session.usesMulticast ? await browse(session, childName(domain, "_services", "_dns-sd", "_udp")) : [];
  const listed = TRANSPORT_KEYS.filter((key) =>
    types.some((type) => namesEqual(type, childName(domain, ...TRANSPORTS[key].type))),
  );
  return listed.length > 0 ? listed : TRANSPORT_KEYS;
}

async function bindingsAt(session: DiscoverySession, name: Name, transport: TransportKey): Promise<readonly Svcb[]> {
  const { adn, fpSha256 } = session.context.codePoints;
  const chain = followBindings(session, name, TRANSPORTS[transport].bindingType, [SvcKey.dohpath, adn, fpSha256]);
  return (await chain).bindings;
}

/** Section 4.4: SVCB or HTTPS first. SRV and TXT stand in for it, or supply the port or credentials that it lacks. */
async function instanceOffers(
  session: DiscoverySession,
  instance: Name,
  transport: TransportKey,
  shared: readonly Svcb[],
): Promise<Offer[]> {
  const own = await bindingsAt(session, instance, transport);
  const isComplete = own.length > 0 && own.every(({ params }) => params.has(SvcKey.port));
  const srvs = isComplete ? [] : await locations(session, instance);
  const bindings = own.length > 0 ? own : shared.filter((binding) => srvs.some((srv) => isAt(binding, srv)));
  if (bindings.length === 0) {
    const pairs = await pairsAt(session, instance);
    return srvs.map((srv) => ({ ...legacyOffer(srv, pairs), instance, transport }));
  }
  const offers: Offer[] = [];
  const inTxt = fromTxtPairs(await pairsAt(session, instance));
  for (const binding of bindings) {
    const offer = { ...offerOf(session, binding, transport, srvs.find((srv) => isAt(binding, srv))?.port), instance };
    const { adn = inTxt.adn, fingerprint = inTxt.fingerprint } = offer;
    offers.push({ ...offer, adn, fingerprint });
    // A fingerprint in either record must match (section 6.2), so one that differs is vetted too.
    if (inTxt.fingerprint && inTxt.fingerprint !== fingerprint) {
      offers.push({ ...offer, adn, fingerprint: inTxt.fingerprint });
    }
  }
  return offers;
}

async function pairsAt(session: DiscoverySession, instance: Name): Promise<TxtPairs> {
  const { rdatas } = await session.lookup(instance, Type.TXT);
  return rdatas.length > 0 ? decodeTxtPairs(rdatas[0]) : new Map();
}

function isAt(binding: Svcb, { target, port }: Pick<Srv, "target" | "port">): boolean {
  return namesEqual(binding.target, target) && (portOf(binding.params) ?? port) === port;
}

function offerOf(
  session: DiscoverySession,
  { priority, target, params }: Svcb,
  transport: TransportKey,
  srvPort?: number,
): Offer {
  const port = portOf(params) ?? srvPort ?? TRANSPORTS[transport].defaultPort;
  const parameters = fromSvcParams(params, session.context.codePoints);
  return { ...parameters, transport, source: "svcb", priority, target, port, hints: hintsOf(params) };
}

function legacyOffer({ priority, target, port }: Srv, pairs: TxtPairs): Omit<Offer, "transport"> {
  const pri = pairs.get("pri") ?? "";
  const preference = /^\d+$/.test(pri) && Number(pri) <= 0xffff ? Number(pri) : priority;
  return { ...fromTxtPairs(pairs), source: "srv", priority: preference, target, port, hints: [] };
}
