// The stored form of signatures.json: which key each agent and ODAR resolver last signed with, and what it signed.
import type { State } from "../state/state.js";
import type { KeyPurpose } from "./key-index.js";
import type { Algorithm } from "./signatures.js";

export const USES_FILE = "signatures.json";

export interface KeyUse {
  readonly purpose: KeyPurpose;
  readonly owner: string;
  readonly id: string;
  /** Present for a key from the user's files, which the key index does not list. */
  readonly own?: { readonly file: string; readonly algorithm: Algorithm; readonly publicKey: string };
  /** By the Base64 SHA-256 of the public key, a line feed and the text. */
  readonly signatures: [subject: string, signature: string][];
}

export function readKeyUses(state: State): readonly KeyUse[] {
  const isSound = ({ purpose, owner, id, signatures }: KeyUse): boolean =>
    [purpose, owner, id].every((text) => typeof text === "string") &&
    signatures.every(([, signature]) => typeof signature === "string");
  return state.readJson<{ uses: KeyUse[] }>(USES_FILE, ({ uses }) => uses.every(isSound))?.uses ?? [];
}

export function writeKeyUses(state: State, uses: readonly KeyUse[]): void {
  state.writeJson(USES_FILE, { uses });
}
