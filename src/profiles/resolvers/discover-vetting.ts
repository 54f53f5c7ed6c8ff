// Whether a discovered resolver can be authenticated, and whether it is who it says (sections 6.1 and 6.2).

import { orElse } from "../../common/problems.js";
import { CertificateError, firstToAnswer, QuicUnavailable, type TlsTrust } from "../../common/remote.js";
import { parseName } from "../../wire/name.js";
import type { DiscoverySession } from "../discovery-session.js";
import { clientTransport, contact } from "./contact.js";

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
  /**
   * `advertised`: its records are in order, and it was not contacted. `refused`: its records or its certificate are
   * wrong. `not-serving`: its certificate is right, but it refuses or ignores queries.
   */
  readonly status: "advertised" | "verified" | "refused" | "not-serving" | "unreachable";
}

export type AdvertisedResolver = Omit<DiscoveredResolver, "status">;

export function titleOf({ name, host, transport }: AdvertisedResolver): string {
  return `${name ?? host} (${TRANSPORTS[transport].title})`;
}

export async function vetResolver(
  session: DiscoverySession,
  resolver: AdvertisedResolver,
): Promise<DiscoveredResolver["status"]> {
  const title = titleOf(resolver);
  const flaw = flawOf(resolver);
  if (flaw) {
    session.fail("verification-failed", "advertisement", `${title} ${flaw}`);
    return "refused";
  }
  const { connect, network, ca } = session.context;
  if (!connect) return "advertised";
  const { host, addresses, alpn, path, adn, fingerprint } = resolver;
  const transport = clientTransport(resolver.transport, alpn);
  const passOver = (reason: string): "advertised" => {
    session.note("certificate", `${title} was not contacted: ${reason}`);
    return "advertised";
  };
  if (!transport) return passOver("it needs HTTP/3");
  // A fingerprint names one certificate, which is the stricter claim, so it decides where there are both.
  const trust: TlsTrust = fingerprint
    ? { by: "fingerprint", sha256: Buffer.from(fingerprint, "hex") }
    : { by: "name", ca };
  const proof = fingerprint ? "has the certificate with that fingerprint" : `has a trusted certificate for ${adn}`;
  const ownName = orElse(
    () => parseName(host),
    () => undefined,
  );
  try {
    const { state, detail } = await firstToAnswer(
      host,
      await session.route(host, resolver.port, addresses),
      ({ address, port }) =>
        contact(
          network,
          { transport, host: address, port, tlsName: adn ?? address.split("%")[0], trust, path },
          ownName,
        ),
    );
    if (state === "refusing" || state === "silent") {
      session.fail("unreachable", "query", `${title} ${proof}, but ${detail}`);
      return "not-serving";
    }
    session.pass("certificate", `${title} ${proof}, and answered a query`);
    if (state === "limited") session.note("upstream", `${title} ${detail}`);
    return "verified";
  } catch (thrown) {
    if (thrown instanceof QuicUnavailable) return passOver(thrown.message);
    session.failContact(thrown);
    return thrown instanceof CertificateError ? "refused" : "unreachable";
  }
}

export function flawOf({ transport, port, path, adn, fingerprint }: AdvertisedResolver): string | undefined {
  if (adn === undefined && fingerprint === undefined) return "has neither adn nor fp_sha256 to authenticate it by";
  if (fingerprint !== undefined && !isFingerprint(fingerprint)) return "has an fp_sha256 that is not 32 bytes";
  if (adn !== undefined && !/^(?!.{254})[\w-]+(\.[\w-]+)*$/.test(adn)) return "has an adn that is not a host name";
  if (transport === "doh" && !/^\/[!-~]*$/.test(path ?? "")) return "has no valid path";
  return port === 0 ? "has port 0" : undefined;
}
