import { sha256 } from "../../common/digest.js";
import { UserError } from "../../common/problems.js";
import { readCertificates } from "../../keys/certificates.js";
import { Type } from "../../wire/codes.js";
import { childName, formatHost, type Name } from "../../wire/name.js";
import { DnstFlag } from "../../wire/rdata/values.js";
import { addHost, DEFAULT_TTL } from "../dns-sd.js";
import type { Publisher } from "../publisher.js";
import { blaming } from "../publisher.js";
import type { Nameserver } from "./schema.js";

export type NameserverSummary = Pick<Nameserver, "name" | "transports">;

const FLAGS = { udp: DnstFlag.UDP, tcp: DnstFlag.TCP, dot: DnstFlag.DOT };
/** RFC 7671 §5.1: the server's own key (DANE-EE), as SHA-256 over its SubjectPublicKeyInfo. */
const TLSA_3_1_1 = Uint8Array.of(3, 1, 1);

export function dotTlsaName(server: Name): Name {
  return childName(server, "_853", "_tcp");
}

export function publishNameserver(server: Nameserver, publisher: Publisher): NameserverSummary {
  const { name, transports, certificate, ttl = DEFAULT_TTL } = server;
  const { dnst } = publisher.codePoints;
  if (publisher.find(name, dnst).length > 0) {
    throw new UserError(`${formatHost(name)} already has a DNST record`, "declare its transports in one place");
  }
  const flags = transports.reduce((sum, transport) => sum | FLAGS[transport], 0);
  publisher.add({ name, type: dnst, ttl, rdata: Uint8Array.of(flags) });
  addHost(publisher, name, server.addresses, ttl);
  if (certificate) {
    const [{ publicKey }] = blaming(["certificate"], () => readCertificates(publisher.files, certificate));
    const rdata = Buffer.concat([TLSA_3_1_1, sha256(publicKey.export({ type: "spki", format: "der" }))]);
    publisher.add({ name: dotTlsaName(name), type: Type.TLSA, ttl, rdata });
  }
  return { name, transports };
}
