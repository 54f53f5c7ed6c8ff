// What the profiles share of DNS-Based Service Discovery (RFC 6763), and of publishing a host's addresses.

import { UserError } from "../common/problems.js";
import { type ByteString, byteStringToUtf8 } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { childName, firstLabel, formatHost, type Name, parentName } from "../wire/name.js";
import { decodeTxt, encodeSrv, encodeTarget, encodeTxt, MAX_STRING_BYTES, type Srv } from "../wire/rdata/values.js";
import { LOCAL, MDNS_HOST_TTL } from "../zone/advertisement.js";
import type { Publisher } from "./publisher.js";
import { FieldError } from "./publisher.js";

/** Short enough that a change reaches caches soon. */
export const DEFAULT_TTL = 300;
/** RFC 6762 §10: for the records that name no host. */
const MDNS_OTHER_TTL = 4500;

/** Two labels, such as `_dot` and `_tcp`. */
export type ServiceType = readonly [service: string, protocol: string];

/** A key with no value is a flag (RFC 6763 §6.4). */
export type TxtPairs = ReadonlyMap<string, string | undefined>;

export interface ServiceInstance {
  readonly label: ByteString;
  readonly type: ServiceType;
  readonly domain: Name;
  readonly srv: Srv;
  readonly txt: TxtPairs;
  readonly subtypes?: readonly ByteString[];
  readonly ttl?: number;
}

export function instanceName({ label, type, domain }: Pick<ServiceInstance, "label" | "type" | "domain">): Name {
  return childName(domain, label, ...type);
}

/** An instance name as people read it: `Home DNS._dot._tcp.local`. */
export function displayInstance(name: Name): string {
  return `${byteStringToUtf8(firstLabel(name))}.${formatHost(parentName(name))}`;
}

export function isMulticast(publisher: Publisher, name: Name): boolean {
  return publisher.zoneOf(name) === LOCAL;
}

/** The default TTL of a record at `name` that names a host. */
export function hostRecordTtl(publisher: Publisher, name: Name): number {
  return isMulticast(publisher, name) ? MDNS_HOST_TTL : DEFAULT_TTL;
}

export function addInstance(publisher: Publisher, instance: ServiceInstance): void {
  const { type, domain, srv, txt, subtypes = [] } = instance;
  const name = instanceName(instance);
  if (publisher.find(name, Type.SRV).length > 0) {
    throw new FieldError(
      ["name"],
      `the instance ${displayInstance(name)} already exists`,
      "give one of them another name",
    );
  }
  const ttl = instance.ttl ?? (isMulticast(publisher, name) ? MDNS_OTHER_TTL : DEFAULT_TTL);
  const point = (from: Name, to: Name): void =>
    publisher.add({ name: from, type: Type.PTR, ttl, rdata: encodeTarget(to) });
  const typeName = childName(domain, ...type);
  point(typeName, name);
  point(childName(domain, "_services", "_dns-sd", "_udp"), typeName); // §9
  for (const subtype of subtypes) point(childName(typeName, subtype, "_sub"), name); // §7.1
  publisher.add({ name, type: Type.SRV, ttl: instance.ttl ?? hostRecordTtl(publisher, name), rdata: encodeSrv(srv) });
  publisher.add({ name, type: Type.TXT, ttl, rdata: encodeTxt([...txt].map(([key, value]) => txtPair(key, value))) });
}

/** RFC 6763 §6.1: a pair is one string, and cannot be split. */
export function txtPair(key: string, value: string | undefined): Buffer {
  const pair = Buffer.from(value === undefined ? key : `${key}=${value}`);
  if (pair.length > MAX_STRING_BYTES) {
    throw new UserError(`the TXT pair "${key}" takes ${pair.length} bytes`, `shorten it to ${MAX_STRING_BYTES} bytes`);
  }
  return pair;
}

/** RFC 6763 §6.4: keys ignore case, and only the first of each counts. They come out in lower case. */
export function decodeTxtPairs(rdata: Uint8Array): TxtPairs {
  const pairs = new Map<string, string | undefined>();
  for (const string of decodeTxt(rdata)) {
    const [, key, value] = /^([^=]*)(?:=(.*))?$/s.exec(Buffer.from(string).toString()) ?? [];
    if (key && !pairs.has(key.toLowerCase())) pairs.set(key.toLowerCase(), value);
  }
  return pairs;
}

/** Publishes a host's addresses. With none given, a host under `local` gets those of each interface. */
export function addHost(publisher: Publisher, host: Name, addresses: readonly Uint8Array[] = [], ttl?: number): void {
  if (addresses.length === 0 && isMulticast(publisher, host)) publisher.useInterfaceAddresses(host);
  for (const rdata of addresses) {
    const type = rdata.length === 4 ? Type.A : Type.AAAA;
    publisher.add({ name: host, type, ttl: ttl ?? hostRecordTtl(publisher, host), rdata });
  }
}

/** The host of an instance in `domain` that names none. */
export function defaultHost(publisher: Publisher, domain: Name): Name {
  if (isMulticast(publisher, domain)) return publisher.localHost;
  throw new UserError(
    `an instance in ${formatHost(domain)} needs a host`,
    "add `host`, the name that clients connect to",
  );
}
