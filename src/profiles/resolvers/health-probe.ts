import { networkInterfaces } from "node:os";
import { exchange } from "../../client/exchange.js";
import { CertificateError, type DnsServer, firstToAnswer, NetworkError, type TlsTrust } from "../../common/remote.js";
import { certificateCovers } from "../../keys/certificates.js";
import { findQuiche } from "../../net/quic/quiche.js";
import { formatAddress } from "../../wire/address.js";
import { Class, Flag, Rcode, Type } from "../../wire/codes.js";
import { formatHost, isWithin, parseName } from "../../wire/name.js";
import { LOCAL } from "../../zone/advertisement.js";
import type { HealthCheck, ResolverInstance, ResolverSummary } from "./records.js";

/** Every resolver answers it without asking anyone (RFC 6761 §6.3). */
const LOCALHOST = parseName("localhost");

export interface HealthTarget {
  readonly resolver: ResolverSummary;
  readonly instance: ResolverInstance;
  readonly check: HealthCheck;
}

/** The client transport that reaches the instance, if there is one. */
export function probeTransport({ transport, alpn = [] }: ResolverInstance): DnsServer["transport"] | undefined {
  if (transport === "doh") return alpn.every((id) => id === "h3") ? undefined : "https";
  if (transport === "doq") return findQuiche() && "quic";
  return "tls";
}

/** Makes one query as a client that discovered the instance would. Rejects with a NetworkError if it would fail. */
export async function probe(target: HealthTarget, signal: AbortSignal): Promise<void> {
  const { resolver, instance, check } = target;
  const { port, path, adn, fingerprint } = instance;
  const trust: TlsTrust = fingerprint
    ? { by: "fingerprint", sha256: Buffer.from(fingerprint, "hex") }
    : { by: "name", ca: check.ca };
  const server = { transport: probeTransport(instance) ?? "tls", port, path, trust, tlsName: adn };
  const query = { flags: Flag.RD, questions: [{ name: check.query ?? LOCALHOST, type: Type.A, class: Class.IN }] };
  const { message, certificate } = await firstToAnswer(formatHost(resolver.host), hostsToTry(target), (host) =>
    exchange({ ...server, host }, query, { timeout: check.timeout * 1000, signal }),
  );
  if (adn && certificate && !certificateCovers(certificate, adn)) {
    throw new CertificateError(`its certificate is not valid for ${adn}`);
  }
  if (check.query && message.rcode !== Rcode.NOERROR && message.rcode !== Rcode.NXDOMAIN) {
    throw new NetworkError(`it answered ${formatHost(check.query)} with response code ${message.rcode}`);
  }
}

function hostsToTry({ resolver: { host, addresses }, check }: HealthTarget): string[] {
  if (check.address) return [formatAddress(check.address)];
  if (addresses.length > 0) return addresses.map(formatAddress);
  if (!isWithin(host, LOCAL)) return [formatHost(host)];
  // The resolver runs on this machine, and may listen on only one of its addresses.
  const own = Object.values(networkInterfaces()).flatMap((list = []) =>
    list.filter(({ internal, scopeid }) => !internal && !scopeid),
  );
  return ["127.0.0.1", ...own.map(({ address }) => address)];
}
