// The index of the IPFS channel, which leads from an address or a name to a CID (section 3.2).
import { type Attested, DATED, type Dated, hasShape, isListOf, isText, readAttested } from "./document.js";

export const INDEX_PATH = "/.well-known/odar/index.json";

/** Requests a minute from one client. */
export const DEFAULT_INDEX_RATE = 60;

export interface IndexEntry {
  /** An IP address in the form of RFC 5952, or a name in lower case without the final dot. */
  readonly subject: string;
  readonly cid: string;
  readonly status: "valid" | "revoked";
}

export interface CidIndex extends Dated, Attested {
  readonly entries: readonly IndexEntry[];
}

const isEntry = hasShape({ subject: isText, cid: isText, status: (value) => value === "valid" || value === "revoked" });

/** Throws a UserError unless the text is a well-formed index whose attestation verifies under its own key. */
export function verifyIndex(text: string): CidIndex {
  return readAttested("index", text, { entries: isListOf(isEntry), ...DATED });
}
