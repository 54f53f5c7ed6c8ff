import { createPrivateKey, X509Certificate } from "node:crypto";
import forge from "node-forge";
import type { Credentials } from "./credentials.js";

const { asn1, pki, pkcs12 } = forge;

/** node-forge opens the container but parses only RSA, so every bag goes on to node:crypto as ASN.1. */
export function parsePkcs12(content: Buffer, password: string): Credentials {
  const container = pkcs12.pkcs12FromAsn1(asn1.fromDer(content.toString("latin1"), false), false, password);
  const bags = container.safeContents.flatMap(({ safeBags }) => safeBags);
  const keyBag = bags.find(({ type }) => type === pki.oids.pkcs8ShroudedKeyBag || type === pki.oids.keyBag);
  if (!keyBag) throw new Error("no key bag");
  const keyInfo = keyBag.key ? pki.wrapRsaPrivateKey(pki.privateKeyToAsn1(keyBag.key)) : keyBag.asn1;
  return {
    privateKey: createPrivateKey({ key: der(keyInfo), type: "pkcs8", format: "der" }),
    chain: bags
      .filter(({ type }) => type === pki.oids.certBag)
      .map((bag) => new X509Certificate(der(bag.cert ? pki.certificateToAsn1(bag.cert) : bag.asn1))),
  };
}

function der(node: forge.asn1.Asn1): Buffer {
  return Buffer.from(asn1.toDer(node).getBytes(), "latin1");
}
