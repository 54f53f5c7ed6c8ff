import { createHash, type KeyObject } from "node:crypto";
import { sha256 } from "../common/digest.js";
import type { Files } from "../common/files.js";
import { Fault } from "../common/problems.js";
import type { State } from "../common/state.js";
import { type Credentials, certificateCovers, readCredentials } from "./certificates.js";
import type { KeyPurpose, KeyStore } from "./key-store.js";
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

const SIGNATURES_FILE = "signatures.json";
const FIRST_KEY_ID = "key-1";

/** Hands out signers. They reuse the signatures of the last run: ES256 would give new bytes for the same text. */
export class Signers {
  readonly #state: State;
  readonly #store: KeyStore;
  readonly #earlier: ReadonlyMap<string, string>;
  readonly #used = new Map<string, string>();
  #signedAnew = false;

  constructor(state: State, store: KeyStore) {
    this.#state = state;
    this.#store = store;
    this.#earlier = new Map(state.readJson<{ signatures: [string, string][] }>(SIGNATURES_FILE)?.signatures);
  }

  /** `owner` is the host that a certificate must cover. */
  async signerFor(purpose: KeyPurpose, owner: string, choice: KeyChoice, files: Files): Promise<Signer> {
    const signer = choice.file
      ? await this.#fromFiles(files, owner, choice.file, choice)
      : this.#fromStore(purpose, owner, choice);
    if (choice.algorithm && choice.algorithm !== signer.algorithm) {
      const remedy = choice.file
        ? "remove `algorithm`: the key decides it"
        : "give a new key id, to have a new key made";
      throw new Fault(`the key "${signer.id}" of ${owner} is ${signer.algorithm}, not ${choice.algorithm}`, remedy);
    }
    return signer;
  }

  /** Stages the signatures that this run used. */
  save(): void {
    if (this.#signedAnew || this.#used.size !== this.#earlier.size) {
      this.#state.writeJson(SIGNATURES_FILE, { signatures: [...this.#used] });
    }
  }

  #fromStore(purpose: KeyPurpose, owner: string, { id, algorithm = "Ed25519" }: KeyChoice): Signer {
    const stored = this.#store.list(purpose, owner).findLast((entry) => id === undefined || entry.id === id);
    const entry = stored ?? this.#store.create(purpose, owner, id ?? FIRST_KEY_ID, algorithm);
    const { publicKey } = entry;
    return {
      id: entry.id,
      algorithm: entry.algorithm,
      publicKey,
      sign: this.#signing(publicKey, this.#store.open(entry)),
    };
  }

  async #fromFiles(
    files: Files,
    owner: string,
    key: string,
    { id, certificate, passwordFile }: KeyChoice,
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
    const sign = this.#signing(publicKey, () => privateKey);
    // An id made from the key changes by itself when the key is renewed.
    return { id: id ?? `key-${sha256(publicKey).toString("hex", 0, 4)}`, algorithm, publicKey, credentials, sign };
  }

  #signing(publicKey: string, privateKey: () => KeyObject): Signer["sign"] {
    return (text) => {
      const subject = createHash("sha256").update(`${publicKey}\n${text}`).digest("base64");
      const known = this.#used.get(subject) ?? this.#earlier.get(subject);
      const signature = known ?? signText(privateKey(), text);
      this.#signedAnew ||= known === undefined;
      this.#used.set(subject, signature);
      return signature;
    };
  }
}
