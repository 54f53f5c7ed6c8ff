import { constants } from "node:crypto";
import type { Credentials } from "./credentials.js";

interface TlsOptions {
  /** In PEM, as is the chain in `cert`. */
  readonly key: string;
  readonly cert: string;
  readonly minVersion: "TLSv1.2";
  readonly secureOptions: number;
}

/** How a listener presents these credentials. */
export function tlsOptions({ privateKey, chain }: Credentials): TlsOptions {
  return {
    key: privateKey.export({ type: "pkcs8", format: "pem" }).toString(),
    cert: chain.join(""),
    // RFC 9325 §3.1.1. Renegotiation would let one connection order any number of signatures.
    minVersion: "TLSv1.2",
    secureOptions: constants.SSL_OP_NO_RENEGOTIATION,
  };
}
