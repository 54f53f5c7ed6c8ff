import { exchange } from "../../client/exchange.js";
import { CertificateError, type DnsServer, NetworkError, type TlsTrust } from "../../common/remote.js";
import { certificateCovers } from "../../keys/certificates.js";
import { advertisedAddresses, type LanRules } from "../../net/multicast/lan-addresses.js";
import { findQuiche } from "../../net/quic/quiche.js";
import { formatAddress } from "../../wire/address.js";
import { ADDRESS_TYPES, Class, Flag, Rcode, Type } from "../../wire/codes.js";
import { formatHost, isWithin, type Name, namesEqual } from "../../wire/name.js";
import { LOCAL } from "../../zone/advertisement.js";
import { clientTransport, LOCALHOST_QUERY } from "./contact.js";
import type { HealthCheck, ResolverInstance, ResolverSummary } from "./records.js";

/** A responder may hold a record back for a second (RFC 6762 §6). */
const MULTICAST_WAIT = 1250;
const MAX_ADDRESSES = 32;

export interface HealthTarget {
  readonly resolver: ResolverSummary;
  readonly instance: ResolverInstance;
  readonly check: HealthCheck;
  readonly mdns: LanRules;
}

/** The client transport that reaches the instance, if there is one. */
export function probeTransport({ transport, alpn = [] }: ResolverInstance): DnsServer["transport"] | undefined {
  return transport === "doq" && !findQuiche() ? undefined : clientTransport(transport, alpn);
}

/** Asks as a client that discovered the instance would. Rejects with a NetworkError if that fails at every address. */
export async function probe(target: HealthTarget, signal: AbortSignal): Promise<void> {
  const hosts = (await hostsToTry(target)).slice(0, MAX_ADDRESSES);
  if (hosts.length === 0) throw new NetworkError(`${formatHost(target.resolver.host)} has no address on the LAN`);
  signal.throwIfAborted();
  const attempts = hosts.map((host) => ({ host, stop: new AbortController() }));
  const stopAll = (): void => {
    for (const { stop } of attempts) stop.abort();
  };
  signal.addEventListener("abort", stopAll);
  try {
    await Promise.any(attempts.map(({ host, stop }) => probeAt(host, target, stop.signal)));
  } catch (thrown) {
    const errors: unknown[] = (thrown as AggregateError).errors;
    throw errors.find((error) => error instanceof CertificateError) ?? errors[0];
  } finally {
    signal.removeEventListener("abort", stopAll);
    stopAll();
  }
}

async function probeAt(host: string, { instance, check }: HealthTarget, signal: AbortSignal): Promise<void> {
  const { port, path, adn, fingerprint } = instance;
  const trust: TlsTrust = fingerprint
    ? { by: "fingerprint", sha256: Buffer.from(fingerprint, "hex") }
    : { by: "name", ca: check.ca };
  const server = {
    transport: probeTransport(instance) ?? "tls",
    host,
    port,
    path,
    trust,
    tlsName: adn ?? host.split("%")[0],
  };
  const query = check.query
    ? { flags: Flag.RD, questions: [{ name: check.query, type: Type.A, class: Class.IN }] }
    : LOCALHOST_QUERY;
  const { message, certificate } = await exchange(server, query, { timeout: check.timeout * 1000, signal });
  if (adn && certificate && !certificateCovers(certificate, adn)) {
    throw new CertificateError(`its certificate is not valid for ${adn}`);
  }
  if (check.query && message.rcode !== Rcode.NOERROR && message.rcode !== Rcode.NXDOMAIN) {
    throw new NetworkError(`it answered ${formatHost(check.query)} with response code ${message.rcode}`);
  }
  if (message.rcode === Rcode.REFUSED) throw new NetworkError(`it refuses queries at ${host}`);
}

/** The addresses that clients are given. A resolver that listens only on loopback is of no use to them. */
async function hostsToTry({
  resolver: { host, addresses, isThisMachine },
  check,
  mdns,
}: HealthTarget): Promise<string[]> {
  if (check.address) return [formatAddress(check.address)];
  if (addresses.length > 0) return addresses.map(formatAddress);
  if (!isWithin(host, LOCAL)) return [formatHost(host)];
  const heard = isThisMachine ? [] : await askLan(host, mdns);
  return heard.length > 0 ? heard : advertisedAddresses(mdns);
}

/** The name may be another machine's. */
async function askLan(host: Name, { interfaces, exclude }: LanRules): Promise<string[]> {
  const { multicastQuery } = await import("../../net/multicast/query.js");
  const questions = ADDRESS_TYPES.map((type) => ({ name: host, type, class: Class.IN }));
  const records = await multicastQuery(questions, { interfaces, exclude, timeout: MULTICAST_WAIT });
  return records
    .filter(({ name, type }) => namesEqual(name, host) && ADDRESS_TYPES.includes(type))
    .map(({ rdata, scope }) => formatAddress(rdata) + (scope ? `%${scope}` : ""));
}
