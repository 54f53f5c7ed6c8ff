import { createHash, type KeyObject } from "node:crypto";
import { sha256 } from "../common/digest.js";
import type { Files } from "../common/files.js";
import { Fault } from "../common/problems.js";
import type { State } from "../common/state.js";
import { type Credentials, certificateCovers, readCredentials } from "./certificates.js";
import type { KeyPurpose, KeyStore } from "./key-store.js";
import { type KeyUse, readKeyUses, writeKeyUses } from "./key-uses.js";
import { currentKey, FIRST_KEY_ID } from "./rotation.js";
import { type Algorithm, algorithmOf, encodePublicKey, signText } from "./signatures.js";

/** Which key a declaration asks for: its own files, or one from the state folder. */
export interface KeyChoice {
  readonly id?: string;
  readonly algorithm?: Algorithm;
  readonly file?: string;
  readonly certificate?: string;
  readonly passwordFile?: string;
}

export interface Signer {
  readonly id: string;
  readonly algorithm: Algorithm;
  /** Base64 SubjectPublicKeyInfo. */
  readonly publicKey: string;
  /** Present when the key came from the user's files. */
  readonly credentials?: Credentials;
  sign(text: string): string;
}

const DEFAULT_ALGORITHM = "Ed25519";

/** Hands out signers. They reuse the signatures of the last run: ES256 would give new bytes for the same text. */
export class Signers {
  readonly #state: State;
  readonly #store: KeyStore;
  /** Both by purpose and owner. */
  readonly #earlier = new Map<string, KeyUse[]>();
  readonly #used = new Map<string, KeyUse[]>();

  constructor(state: State, store: KeyStore) {
    this.#state = state;
    this.#store = store;
    for (const use of readKeyUses(state)) {
      if (!use.own) store.requireIndex(use);
      usesOf(this.#earlier, use).push(use);
    }
  }

  /** `owner` is the host that a certificate must cover. */
  async signerFor(purpose: KeyPurpose, owner: string, choice: KeyChoice, files: Files): Promise<Signer> {
    const signer = choice.file
      ? await this.#fromFiles(files, purpose, owner, choice.file, choice)
      : this.#fromStore(purpose, owner, choice);
    if (choice.algorithm && choice.algorithm !== signer.algorithm) {
      const remedy = choice.file
        ? "remove `algorithm`: the key decides it"
        : "give a new key id, to have a new key made";
      throw new Fault(`the key "${signer.id}" of ${owner} is ${signer.algorithm}, not ${choice.algorithm}`, remedy);
    }
    return signer;
  }

  /** Stages what this run signed. Other owners keep theirs: several configurations may share a state folder. */
  save(): void {
    const isUnchanged = [...this.#used].every(([owner, uses]) => {
      const earlier = this.#earlier.get(owner) ?? [];
      return uses.length === earlier.length && uses.every((use, index) => isSameUse(use, earlier[index]));
    });
    if (!isUnchanged) writeKeyUses(this.#state, [...new Map([...this.#earlier, ...this.#used]).values()].flat());
  }

  #fromStore(purpose: KeyPurpose, owner: string, choice: KeyChoice): Signer {
    const entry =
      currentKey(this.#store.list(purpose, owner), choice.id) ??
      this.#store.create(purpose, owner, choice.id ?? FIRST_KEY_ID, choice.algorithm ?? DEFAULT_ALGORITHM);
    const { id, algorithm = DEFAULT_ALGORITHM, publicKey } = entry;
    const sign = this.#signing({ purpose, owner, id, signatures: [] }, publicKey, this.#store.open(entry));
    return { id, algorithm, publicKey, sign };
  }

  async #fromFiles(
    files: Files,
    purpose: KeyPurpose,
    owner: string,
    key: string,
    { id: givenId, certificate, passwordFile }: KeyChoice,
  ): Promise<Signer> {
    const credentials = await readCredentials(files, { key, certificate, passwordFile });
    const { privateKey, chain } = credentials;
    const algorithm = algorithmOf(privateKey);
    if (!algorithm) {
      const kind = privateKey.asymmetricKeyDetails?.namedCurve ?? privateKey.asymmetricKeyType?.toUpperCase();
      throw new Fault(
        `the key in ${key} is ${kind}, which cannot sign these records`,
        "use an Ed25519 or EC P-256 key",
      );
    }
    if (chain.length > 0 && !certificateCovers(chain[0], owner)) {
      const cause = `the certificate in ${certificate ?? key} is for ${chain[0].subjectAltName ?? "no host"}, not ${owner}`;
      throw new Fault(cause, `use a certificate whose subjectAltName covers ${owner}`);
    }
    const publicKey = encodePublicKey(privateKey);
    // An id made from the key changes by itself when the key is renewed.
    const id = givenId ?? `key-${sha256(publicKey).toString("hex", 0, 4)}`;
    const use = { purpose, owner, id, own: { file: key, algorithm, publicKey }, signatures: [] };
    return { id, algorithm, publicKey, credentials, sign: this.#signing(use, publicKey, () => privateKey) };
  }

  #signing(use: KeyUse, publicKey: string, privateKey: () => KeyObject): Signer["sign"] {
    const uses = usesOf(this.#used, use);
    const known = [...usesOf(this.#earlier, use), ...uses, use];
    uses.push(use);
    return (text) => {
      const subject = createHash("sha256").update(`${publicKey}\n${text}`).digest("base64");
      const signature = signatureOver(subject, known) ?? signText(privateKey(), text);
      use.signatures.push([subject, signature]);
      return signature;
    };
  }
}

function usesOf(uses: Map<string, KeyUse[]>, { purpose, owner }: KeyUse): KeyUse[] {
  const key = `${purpose} ${owner}`;
  const list = uses.get(key) ?? [];
  uses.set(key, list);
  return list;
}

function signatureOver(subject: string, uses: readonly KeyUse[]): string | undefined {
  for (const { signatures } of uses) {
    for (const [signed, signature] of signatures) if (signed === subject) return signature;
  }
  return undefined;
}

function isSameUse(a: KeyUse, b: KeyUse): boolean {
  return (
    a.id === b.id &&
    a.own?.file === b.own?.file &&
    a.signatures.length === b.signatures.length &&
    a.signatures.every(([subject], index) => subject === b.signatures[index][0])
  );
}
