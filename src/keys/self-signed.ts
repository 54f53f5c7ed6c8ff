import "reflect-metadata";
import { createPublicKey, type KeyObject, webcrypto, X509Certificate } from "node:crypto";
import { isIP } from "node:net";
import * as x509 from "@peculiar/x509";

const P256 = { name: "ECDSA", namedCurve: "P-256", hash: "SHA-256" };

/** A server certificate for `hosts`, which are names or IP addresses, signed by its own P-256 key. */
export async function selfSignedCertificate(
  key: KeyObject,
  hosts: readonly string[],
  validity: { readonly notBefore: Date; readonly notAfter: Date },
): Promise<X509Certificate> {
  const { subtle } = webcrypto;
  const publicDer = createPublicKey(key).export({ type: "spki", format: "der" });
  const keys = {
    privateKey: await subtle.importKey("pkcs8", key.export({ type: "pkcs8", format: "der" }), P256, false, ["sign"]),
    publicKey: await subtle.importKey("spki", publicDer, P256, true, ["verify"]),
  };
  const certificate = await x509.X509CertificateGenerator.createSelfSigned({
    name: "CN=zonecast self-signed",
    keys,
    signingAlgorithm: P256,
    ...validity,
    extensions: [
      new x509.SubjectAlternativeNameExtension(hosts.map((value) => ({ type: isIP(value) ? "ip" : "dns", value }))),
      new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth]),
    ],
  });
  return new X509Certificate(Buffer.from(certificate.rawData));
}
