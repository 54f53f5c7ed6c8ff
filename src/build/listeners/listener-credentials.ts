import { X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import { needsCertificate } from "../../config/listener-kinds.js";
import { certificateCovers } from "../../keys/certificates.js";
import type { Credentials } from "../../keys/credentials.js";
import type { KeyStore } from "../../keys/key-store.js";
import type { State } from "../../state/state.js";
import { Type } from "../../wire/codes.js";
import { formatHost, nameAt } from "../../wire/name.js";
import type { Prepared } from "../prepare.js";

export const SELF_SIGNED_FILE = "self-signed.pem";

const DAY = 86_400_000;
const LIFETIME = 365 * DAY;
const RENEWAL_MARGIN = 30 * DAY;
/** It is for trying things out, and must fit in a TLS handshake. */
const MAX_HOSTS = 100;

/** The listeners' certificates, the default first, and when the self-signed one is to be made again. */
export async function listenerCredentials(
  prepared: Prepared,
  now: number,
): Promise<{ credentials: Credentials[]; renewAt: number }> {
  const { settings, configuredCredentials, publication, state, store, zones } = prepared;
  const renewAt = Number.POSITIVE_INFINITY;
  if (!needsCertificate(settings)) return { credentials: [], renewAt };
  if (configuredCredentials.length > 0)
    return { credentials: [...configuredCredentials, ...publication.credentials], renewAt };
  const nameServers = zones.all
    .flatMap(({ builder, origin }) => builder.find(origin, Type.NS))
    .map(({ rdata }) => formatHost(nameAt(rdata)).toLowerCase());
  const hosts = [...publication.web.keys(), ...nameServers.filter((host) => /^[a-z\d][a-z\d.-]*$/.test(host))];
  const own = await selfSignedCredentials(hosts, { state, store, now });
  return { credentials: [own, ...publication.credentials], renewAt: Date.parse(own.chain[0].validTo) - RENEWAL_MARGIN };
}

/** The certificate of a TLS listener that has been given none. It is kept in the state folder for clients to trust. */
async function selfSignedCredentials(
  hosts: readonly string[],
  { state, store, now }: { state: State; store: KeyStore; now: number },
): Promise<Credentials> {
  const names = [...new Set(["localhost", "127.0.0.1", "::1", ...hosts])].slice(0, MAX_HOSTS);
  const privateKey = store.open(
    store.list("tls", "localhost").at(-1) ?? store.create("tls", "localhost", "1", "ES256"),
  )();
  const stored = parseCertificate(state.read(SELF_SIGNED_FILE));
  if (
    stored?.checkPrivateKey(privateKey) &&
    Date.parse(stored.validTo) > now + RENEWAL_MARGIN &&
    names.every((name) => (isIP(name) ? stored.checkIP(name) : certificateCovers(stored, name)))
  ) {
    return { privateKey, chain: [stored] };
  }
  const { serverCertificate } = await import("../../keys/self-signed.js");
  const certificate = await serverCertificate(privateKey, names, {
    subject: "CN=zonecast self-signed",
    notBefore: new Date(now - DAY),
    notAfter: new Date(now + LIFETIME),
  });
  state.write(SELF_SIGNED_FILE, Buffer.from(certificate.toString()));
  return { privateKey, chain: [certificate] };
}

function parseCertificate(pem: Buffer | undefined): X509Certificate | undefined {
  try {
    return pem && new X509Certificate(pem);
  } catch {
    // A damaged one is simply made again.
    return undefined;
  }
}
