import type { KeyObject, X509Certificate } from "node:crypto";

/** A private key, with its certificate and that one's issuers where they are known. */
export interface Credentials {
  readonly privateKey: KeyObject;
  readonly chain: readonly X509Certificate[];
}
