// A CA that signs one certificate. Its key is never seeded and is dropped at once, so trusting it risks nothing more.

import type { Snapshot } from "../build/snapshot.js";
import type { Credentials } from "../keys/credentials.js";
import { P256, serverCertificate } from "../keys/self-signed.js";
import { generateKey } from "../keys/signatures.js";
import { PROFILES } from "../profiles/list.js";
import "reflect-metadata";
import { webcrypto } from "node:crypto";
import * as x509 from "@peculiar/x509";
import { Type } from "../wire/codes.js";
import { formatHost, nameAt } from "../wire/name.js";

const DAY = 86_400_000;
/** The certificate must fit in a TLS handshake. */
const MAX_HOSTS = 200;

type Published = Pick<Snapshot, "settings" | "zones" | "web" | "summaries">;

export interface Issued {
  /** In PEM. */
  readonly ca: string;
  readonly credentials: Credentials;
}

/** The dates follow the real clock, as TLS clients do. Strict verifiers want the key identifiers (RFC 5280 §4.2.1). */
export async function issueCertificate(published: Published): Promise<Issued> {
  const caKeys = await webcrypto.subtle.generateKey(P256, true, ["sign", "verify"]);
  const validity = { notBefore: new Date(Date.now() - DAY), notAfter: new Date(Date.now() + 365 * DAY) };
  const caId = await x509.SubjectKeyIdentifierExtension.create(caKeys.publicKey);
  const ca = await x509.X509CertificateGenerator.createSelfSigned({
    name: `CN=zonecast fixture CA ${caId.keyId.slice(0, 8)}`,
    keys: caKeys,
    signingAlgorithm: P256,
    ...validity,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
      caId,
    ],
  });
  const privateKey = generateKey("ES256");
  const issuer = { subject: ca.subject, privateKey: caKeys.privateKey, keyId: caId.keyId };
  const leaf = await serverCertificate(privateKey, hostsOf(published), {
    subject: "CN=zonecast fixture",
    ...validity,
    issuer,
  });
  return { ca: `${ca.toString("pem")}\n`, credentials: { privateKey, chain: [leaf] } };
}

/** Every name by which a client may come to ask for the fixture. */
function hostsOf({ settings, zones, web, summaries }: Published): string[] {
  const hosts = [
    ...PROFILES.flatMap(({ key, tlsNames }) => summaries[key].flatMap((summary) => tlsNames?.(summary) ?? [])),
    ...web.keys(),
    ...zones.flatMap(({ zone }) => [
      formatHost(zone.origin),
      `*.${formatHost(zone.origin)}`,
      ...zone.recordsAt(zone.origin, Type.NS).map(({ rdata }) => formatHost(nameAt(rdata))),
    ]),
  ].map((host) => host.toLowerCase());
  const addresses = (settings.listen.dns ?? []).map(({ address }) => address.split("%")[0]);
  const named = hosts.filter((host) => /^(\*\.)?[a-z\d][a-z\d.-]*$/.test(host));
  return [...new Set(["localhost", "127.0.0.1", "::1", ...addresses, ...named])].slice(0, MAX_HOSTS);
}
