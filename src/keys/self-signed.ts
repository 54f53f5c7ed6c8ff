import "reflect-metadata";
import { createPublicKey, type KeyObject, webcrypto, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import * as x509 from "@peculiar/x509";

export const P256 = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

export interface Issuer {
  readonly subject: string;
  readonly privateKey: webcrypto.CryptoKey;
  readonly keyId: string;
}

/** A server certificate for `hosts`, which are names or IP addresses. Without an issuer, its own P-256 key signs it. */
export async function serverCertificate(
  key: KeyObject,
  hosts: readonly string[],
  {
    issuer,
    ...fields
  }: { readonly subject: string; readonly notBefore: Date; readonly notAfter: Date; readonly issuer?: Issuer },
): Promise<X509Certificate> {
  const { subtle } = webcrypto;
  const publicDer = createPublicKey(key).export({ type: "spki", format: "der" });
  const privateDer = key.export({ type: "pkcs8", format: "der" });
  const certificate = await x509.X509CertificateGenerator.create({
    ...fields,
    issuer: (issuer ?? fields).subject,
    publicKey: await subtle.importKey("spki", publicDer, P256, true, ["verify"]),
    signingKey: issuer?.privateKey ?? (await subtle.importKey("pkcs8", privateDer, P256, false, ["sign"])),
    signingAlgorithm: P256,
    extensions: [
      new x509.SubjectAlternativeNameExtension(hosts.map((value) => ({ type: isIP(value) ? "ip" : "dns", value }))),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
      ...(issuer
        ? [
            new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
            new x509.AuthorityKeyIdentifierExtension(issuer.keyId),
          ]
        : []),
    ],
  });
  return new X509Certificate(Buffer.from(certificate.rawData));
}
