import type { Name } from "../../wire/name.js";
import type { ResolverIdentity } from "./object.js";

export interface OdarSummary {
  readonly identity: ResolverIdentity;
  /** The operator's key, as Base64 SubjectPublicKeyInfo. */
  readonly publicKey: string;
  /** An RFC 3339 time. */
  readonly revoked?: string;
  /** Present when it is on the IPFS channel. */
  readonly block?: BlockSummary;
}

export interface BlockSummary {
  readonly host: Name;
  readonly cid: string;
  readonly bytes: Uint8Array;
  /** An RFC 3339 time. */
  readonly expires: string;
  /** Base64 SubjectPublicKeyInfo. */
  readonly indexKey: string;
}
