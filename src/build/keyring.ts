import type { KeyMemory } from "../keys/key-memory.js";
import { KeyStore } from "../keys/key-store.js";
import type { KeyMaker } from "../keys/signatures.js";
import { Signers } from "../keys/signers.js";
import type { State } from "../state/state.js";
import { Validities } from "./validities.js";

/** The keys, signatures and dates of one build. Each is read from the state folder when it is first needed. */
export class Keyring {
  readonly #state: State;
  readonly #now: number;
  readonly #makeKey: KeyMaker | undefined;
  readonly #memory: KeyMemory | undefined;
  #store: KeyStore | undefined;
  #signers: Signers | undefined;
  #validities: Validities | undefined;

  /** `now` is in milliseconds since 1970. */
  constructor(state: State, now: number, makeKey?: KeyMaker, memory?: KeyMemory) {
    this.#state = state;
    this.#now = now;
    this.#makeKey = makeKey;
    this.#memory = memory;
  }

  /** Seconds since 1970. */
  get now(): number {
    return Math.floor(this.#now / 1000);
  }

  get store(): KeyStore {
    this.#store ??= new KeyStore(this.#state, this.#now, this.#makeKey, this.#memory);
    return this.#store;
  }

  get signers(): Signers {
    this.#signers ??= new Signers(this.#state, this.store);
    return this.#signers;
  }

  get validities(): Validities {
    this.#validities ??= new Validities(this.#state, this.#now);
    return this.#validities;
  }

  /** Reads them all now, so that damage is found and dates that nothing uses are dropped. */
  readAll(): readonly [Signers, Validities] {
    return [this.signers, this.validities];
  }

  /** Stages what has changed. */
  save(): void {
    for (const part of [this.#store, this.#signers, this.#validities]) part?.save();
  }
}
