// Whether a discovered resolver can be authenticated, and whether it is who it says (sections 6.1 and 6.2).
import {
  CertificateError,
  type DnsServer,
  firstToAnswer,
  QuicUnavailable,
  type TlsTrust,
} from "../../common/remote.js";
import { PROBE_QUERY } from "../discovery.js";
import type { DiscoverySession } from "../discovery-session.js";

import { isFingerprint } from "./parameters.js";
import { TRANSPORTS, type TransportKey } from "./transports.js";

export interface DiscoveredResolver {
  /** The DNS-SD instance. Absent for a record at the service type's own name. */
  readonly name?: string;
  readonly transport: TransportKey;
  /** `svcb` for SVCB or HTTPS, `srv` for SRV and TXT. */
  readonly source: "svcb" | "srv";
  readonly priority: number;
  readonly host: string;
  readonly port: number;
  readonly addresses: readonly string[];
  readonly alpn: readonly string[];
  /** For DoH, without template variables. */
  readonly path?: string;
  readonly adn?: string;
  /** SHA-256 over the DER certificate, in upper-case hex. */
  readonly fingerprint?: string;
  /** `advertised`: its records are in order, and it was not contacted. */
  readonly status: "advertised" | "verified" | "refused" | "unreachable";
}

type Resolver = Omit<DiscoveredResolver, "status">;

const HTTP_OVER_TCP = ["h2", "http/1.1"];

export async function vetResolver(
  session: DiscoverySession,
  resolver: Resolver,
): Promise<DiscoveredResolver["status"]> {
  const title = `${resolver.name ?? resolver.host} (${TRANSPORTS[resolver.transport].title})`;
  const flaw = flawOf(resolver);
  if (flaw) {
    session.fail("verification-failed", "advertisement", `${title} ${flaw}`);
    return "refused";
  }
  if (!session.context.connect) return "advertised";
  const transport = clientTransport(resolver);
  const passOver = (reason: string): "advertised" => {
    session.note("certificate", `${title} was not contacted: ${reason}`);
    return "advertised";
  };
  if (!transport) return passOver("it needs HTTP/3");
  try {
    session.pass("certificate", `${title} ${await contact(session, resolver, transport)}, and answered a query`);
    return "verified";
  } catch (thrown) {
    if (thrown instanceof QuicUnavailable) return passOver(thrown.message);
    session.failContact(thrown);
    return thrown instanceof CertificateError ? "refused" : "unreachable";
  }
}

function flawOf({ transport, port, path, adn, fingerprint }: Resolver): string | undefined {
  if (adn === undefined && fingerprint === undefined) return "has neither adn nor fp_sha256 to authenticate it by";
  if (fingerprint !== undefined && !isFingerprint(fingerprint)) return "has an fp_sha256 that is not 32 bytes";
  if (adn !== undefined && !/^(?!.{254})[\w-]+(\.[\w-]+)*$/.test(adn)) return "has an adn that is not a host name";
  if (transport === "doh" && !/^\/[!-~]*$/.test(path ?? "")) return "has no valid path";
  return port === 0 ? "has port 0" : undefined;
}

function clientTransport({ transport, alpn }: Resolver): DnsServer["transport"] | undefined {
  if (transport === "dot") return "tls";
  if (transport === "doq") return "quic";
  return alpn.some((id) => HTTP_OVER_TCP.includes(id)) ? "https" : undefined;
}

/** A fingerprint names one certificate, which is the stricter claim, so it decides where there are both. */
async function contact(
  session: DiscoverySession,
  resolver: Resolver,
  transport: DnsServer["transport"],
): Promise<string> {
  const { network, ca } = session.context;
  const { host, addresses, path, adn, fingerprint } = resolver;
  const trust: TlsTrust = fingerprint
    ? { by: "fingerprint", sha256: Buffer.from(fingerprint, "hex") }
    : { by: "name", ca };
  await firstToAnswer(host, await session.route(host, resolver.port, addresses), ({ address, port }) =>
    network.exchange({ transport, host: address, port, tlsName: adn ?? address, trust, path }, PROBE_QUERY),
  );
  return fingerprint ? "has the certificate with that fingerprint" : `has a trusted certificate for ${adn}`;
}
