import { createHash, createPrivateKey, type KeyObject } from "node:crypto";
import { safeFileName } from "../common/file-name.js";
import { Fault } from "../common/problems.js";
import type { State } from "../common/state.js";
import { type Algorithm, algorithmOf, encodePublicKey, generateKey } from "./signatures.js";

export type KeyPurpose = "zone" | "agent" | "odar" | "tls";

/** An entry of the index. It holds nothing secret. */
export interface KeyEntry {
  readonly purpose: KeyPurpose;
  /** The zone or host, in lower case and without the final dot. */
  readonly owner: string;
  readonly id: string;
  readonly algorithm: Algorithm;
  /** Base64 SubjectPublicKeyInfo. */
  readonly publicKey: string;
  /** Of the key's file, to notice damage without parsing thousands of keys. */
  readonly fileSha256: string;
  readonly created: string;
}

const INDEX_FILE = "keys/index.json";

/** The private keys that zonecast made. A key's file is written once and never replaced. */
export class KeyStore {
  readonly #state: State;
  readonly #now: number;
  readonly #entries: KeyEntry[];
  readonly #byOwner = new Map<string, KeyEntry[]>();
  readonly #fresh = new Map<KeyEntry, KeyObject>();

  constructor(state: State, now: number) {
    this.#state = state;
    this.#now = now;
    this.#entries = state.readJson<{ keys: KeyEntry[] }>(INDEX_FILE)?.keys ?? [];
    for (const entry of this.#entries) this.#listOf(entry.purpose, entry.owner).push(entry);
  }

  /** An owner's keys, oldest first. */
  list(purpose: KeyPurpose, owner: string): readonly KeyEntry[] {
    return this.#listOf(purpose, owner);
  }

  create(purpose: KeyPurpose, owner: string, id: string, algorithm: Algorithm): KeyEntry {
    const path = keyPath({ purpose, owner, id });
    // A run that stopped between writing a key and writing the index has left the key to use.
    const found = this.#state.read(path);
    const key = found ? this.#parse(path, found) : generateKey(algorithm);
    const pem = found ?? Buffer.from(key.export({ type: "pkcs8", format: "pem" }));
    if (!found) this.#state.create(path, pem);
    const entry: KeyEntry = {
      purpose,
      owner,
      id,
      algorithm: algorithmOf(key) ?? algorithm,
      publicKey: encodePublicKey(key),
      fileSha256: fileDigest(pem),
      created: new Date(this.#now).toISOString(),
    };
    this.#entries.push(entry);
    this.#listOf(purpose, owner).push(entry);
    this.#fresh.set(entry, key);
    return entry;
  }

  /** Checks the key's file now, and returns a function that parses it when first called. */
  open(entry: KeyEntry): () => KeyObject {
    let key = this.#fresh.get(entry);
    const path = keyPath(entry);
    const pem = this.#state.read(path);
    if (!pem || fileDigest(pem) !== entry.fileSha256) throw this.#lost(path, pem ? "damaged" : "missing");
    return () => (key ??= this.#parse(path, pem));
  }

  /** Stages the index, after the keys that it names. */
  save(): void {
    if (this.#fresh.size > 0) this.#state.writeJson(INDEX_FILE, { keys: this.#entries });
  }

  #parse(path: string, pem: Buffer): KeyObject {
    try {
      return createPrivateKey(pem);
    } catch {
      throw this.#lost(path, "damaged");
    }
  }

  #lost(path: string, how: "missing" | "damaged"): Fault {
    const remedy = `restore it from a backup; to give it up, remove it and its entry in ${this.#state.locate(INDEX_FILE)}`;
    return new Fault(`the key ${this.#state.locate(path)} is ${how}`, remedy);
  }

  #listOf(purpose: KeyPurpose, owner: string): KeyEntry[] {
    const key = `${purpose} ${owner}`;
    const list = this.#byOwner.get(key) ?? [];
    this.#byOwner.set(key, list);
    return list;
  }
}

function keyPath({ purpose, owner, id }: Pick<KeyEntry, "purpose" | "owner" | "id">): string {
  return `keys/${purpose}/${safeFileName(`${owner}@${id}`).replace("%40", "@")}.pem`;
}

function fileDigest(pem: Buffer): string {
  return createHash("sha256").update(pem).digest("base64");
}
