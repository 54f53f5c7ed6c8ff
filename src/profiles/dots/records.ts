import { UserError } from "../../common/problems.js";
import type { ByteString } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { childName, firstLabel, formatHost, MAX_LABEL_BYTES, type Name } from "../../wire/name.js";
import { decodeNaptr, encodeNaptr, encodeSrv } from "../../wire/rdata/values.js";
import { addHost, addInstance, DEFAULT_TTL, isMulticast } from "../dns-sd.js";
import type { Publisher } from "../publisher.js";
import { blaming } from "../publisher.js";
import {
  BASE_DOTS,
  CALL_HOME,
  type Channel,
  type DotsService,
  offeredProtocols,
  type ProtocolTag,
} from "./channels.js";
import type { DotsDomain, DotsPeer } from "./schema.js";

export interface DotsEndpoint {
  readonly service: string;
  readonly protocol: ProtocolTag;
  readonly host: Name;
  readonly port: number;
}

export interface DotsSummary {
  readonly domain: Name;
  /** In the order that clients try them. */
  readonly endpoints: readonly DotsEndpoint[];
}

// The numbers of RFC 8973 Figures 8 and 9.
const ORDER_STEP = 100;
const PREFERENCE = 10;

export function publishDots(declaration: DotsDomain, publisher: Publisher): DotsSummary {
  const endpoints = [
    ...blaming(["servers"], () => addService(publisher, declaration, BASE_DOTS, declaration.servers)),
    ...blaming(["call-home"], () => addService(publisher, declaration, CALL_HOME, declaration["call-home"])),
  ];
  return { domain: declaration.domain, endpoints };
}

function addService(
  publisher: Publisher,
  declaration: DotsDomain,
  service: DotsService,
  peers: readonly DotsPeer[],
): DotsEndpoint[] {
  const { domain, ttl } = declaration;
  const hasChain = publisher
    .find(domain, Type.NAPTR)
    .some(({ rdata }) => offeredProtocols(decodeNaptr(rdata).service, service));
  if (hasChain && peers.length > 0) {
    throw new UserError(
      `${formatHost(domain)} already has ${service.tag} NAPTR records`,
      "declare its servers in one place",
    );
  }
  for (const [index, { host, addresses }] of peers.entries()) {
    blaming([index, "addresses"], () => addHost(publisher, host, addresses, ttl));
  }
  return service.channels.flatMap((channel) => {
    const { protocol, type } = channel;
    const offering = peers.filter((peer) => peer[protocol] !== undefined);
    const locations = offering.map((peer, priority) => {
      const srv = { priority, weight: 0, port: peer[protocol] ?? channel.defaultPort ?? 0, target: peer.host };
      const instance = { label: instanceLabelOf(peer, peers), type, domain, srv, txt: new Map(), ttl };
      blaming([peers.indexOf(peer)], () => addInstance(publisher, instance));
      return srv;
    });
    // On mDNS the chain's names would belong to one host alone, so `local` has only the DNS-SD records.
    if (locations.length > 0 && !isMulticast(publisher, domain)) {
      addChain(publisher, declaration, service, channel, locations.map(encodeSrv));
    }
    return locations.map(({ target, port }) => ({ service: service.tag, protocol, host: target, port }));
  });
}

/** RFC 8973 §6: the domain points to `signal.<domain>` or `data.<domain>`, and that to the SRV records. */
function addChain(
  publisher: Publisher,
  { domain, ttl = DEFAULT_TTL }: DotsDomain,
  { tag, channels }: DotsService,
  channel: Channel,
  srvs: readonly Uint8Array[],
): void {
  const purposeOf = ({ protocol }: Channel): string => protocol.split(".")[0];
  const middle = childName(domain, purposeOf(channel));
  const srvName = childName(domain, ...channel.type);
  const addRule = (name: Name, among: readonly Channel[], flags: string, replacement: Name): void => {
    const order = ORDER_STEP * (among.indexOf(channel) + 1);
    const rule = {
      order,
      preference: PREFERENCE,
      flags,
      service: `${tag}:${channel.protocol}`,
      regexp: "",
      replacement,
    };
    publisher.add({ name, type: Type.NAPTR, ttl, rdata: encodeNaptr(rule) });
  };
  addRule(domain, channels, "", middle);
  addRule(
    middle,
    channels.filter((other) => purposeOf(other) === purposeOf(channel)),
    "s",
    srvName,
  );
  for (const rdata of srvs) publisher.add({ name: srvName, type: Type.SRV, ttl, rdata });
}

/** The host's first label, as in Figure 10, or the whole host name where two hosts share that label. */
function instanceLabelOf({ name, host }: DotsPeer, peers: readonly DotsPeer[]): ByteString {
  const isShared = peers.some((other) => other.host !== host && firstLabel(other.host) === firstLabel(host));
  return name ?? (isShared ? formatHost(host).slice(0, MAX_LABEL_BYTES) : firstLabel(host));
}
