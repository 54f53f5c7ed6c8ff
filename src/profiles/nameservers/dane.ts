// Authenticating a TLS server by its TLSA records (RFC 6698, RFC 7671).
import { createHash, type X509Certificate } from "node:crypto";
import { CertificateError, type Peer, type TlsTrust } from "../../common/remote.js";
import { certificateFingerprint } from "../../keys/certificates.js";
import { asBuffer } from "../../wire/bytes.js";
import type { DiscoveryContext } from "../discovery.js";

export interface TlsaRecord {
  readonly usage: number;
  readonly selector: number;
  readonly matchingType: number;
  /** In lower-case hex. */
  readonly data: string;
}

/** RFC 7218 §2. */
const Usage = { PKIX_TA: 0, PKIX_EE: 1, DANE_TA: 2, DANE_EE: 3 } as const;
const SELECTOR_SPKI = 1;
/** By matching type. The first compares the bytes themselves. */
const HASHES = [undefined, "sha256", "sha512"];

export function decodeTlsa(rdata: Uint8Array): TlsaRecord {
  const [usage, selector, matchingType] = rdata;
  return { usage, selector, matchingType, data: asBuffer(rdata).toString("hex", 3) };
}

/** RFC 6698 §4.1. */
export function isUsableTlsa({ usage, selector, matchingType }: TlsaRecord): boolean {
  return usage <= Usage.DANE_EE && selector <= SELECTOR_SPKI && matchingType < HASHES.length;
}

/** The first record that the peer satisfies, and a pin that holds later connections to the same certificate. */
export async function authenticateByDane(
  { network, ca }: DiscoveryContext,
  peer: Peer,
  records: readonly TlsaRecord[],
): Promise<{ record: TlsaRecord; pin: TlsTrust } | undefined> {
  const [leaf, ...issuers] = await network.handshake({ ...peer, trust: { by: "caller" } });
  // Paths and names are for TLS to validate, in a handshake of their own.
  const isValidUnder = async (anchors: string | undefined): Promise<boolean> => {
    try {
      return (await network.handshake({ ...peer, trust: { by: "name", ca: anchors } }))[0].raw.equals(leaf.raw);
    } catch (thrown) {
      if (thrown instanceof CertificateError) return false;
      throw thrown;
    }
  };
  for (const record of records) {
    const namesIssuer = record.usage === Usage.PKIX_TA || record.usage === Usage.DANE_TA;
    const match = (namesIssuer ? issuers : [leaf]).find((certificate) => matches(record, certificate));
    if (!match || (namesIssuer && !(await isValidUnder(match.toString())))) continue;
    // RFC 7671 §5.1: for DANE-EE, neither the names nor the dates in the certificate count.
    if (record.usage < Usage.DANE_TA && !(await isValidUnder(ca))) continue;
    return { record, pin: { by: "fingerprint", sha256: certificateFingerprint(leaf) } };
  }
  return undefined;
}

function matches({ selector, matchingType, data }: TlsaRecord, certificate: X509Certificate): boolean {
  const selected =
    selector === SELECTOR_SPKI ? certificate.publicKey.export({ type: "spki", format: "der" }) : certificate.raw;
  const hash = HASHES[matchingType];
  return (hash ? createHash(hash).update(selected).digest() : selected).toString("hex") === data;
}
