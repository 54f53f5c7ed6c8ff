import { StateError } from "../../common/problems.js";
import { needsCertificate } from "../../config/listener-kinds.js";
import type { Credentials } from "../../keys/credentials.js";
import type { KeyMemory } from "../../keys/key-memory.js";
import { KeyStore } from "../../keys/key-store.js";
import { State } from "../../state/state.js";
import type { Storage } from "../../state/storage.js";
import { memoryStorage, RivalWriteError } from "../../state/storage.js";
import { renewalOf, selfSignedCredentials } from "../listeners/listener-credentials.js";
import type { Snapshot } from "../snapshot.js";
import type { Run } from "./run.js";
import type { Wanted } from "./wanted.js";

/** The certificate of TLS listeners that have none that can be used. */
export class OwnCertificate {
  /** Milliseconds since 1970. */
  renewAt = Number.POSITIVE_INFINITY;
  #credentials: Credentials | undefined;
  /** For a state folder that cannot keep it. */
  #spareStorage: Storage | undefined;

  /** The listeners' certificates, the default first. A StateError goes to `onError`, which may throw it. */
  async credentialsFor(run: Run, wanted: Wanted, onError: (error: StateError) => void): Promise<Credentials[]> {
    const { served, hooks } = run.bench;
    const { settings, credentials: configured } = wanted;
    this.renewAt = Number.POSITIVE_INFINITY;
    if (!needsCertificate(settings)) return [];
    const offered = served.allOutputs.flatMap(({ credentials }) => credentials);
    if (configured.length > 0) return [...configured, ...offered];
    const published = { settings, zones: served.listZones(), ...served.declared };
    if (hooks?.makeCertificate) return [await hooks.makeCertificate(published), ...offered];
    const fresh = await this.#selfSigned(published, run, onError);
    // The listeners make new TLS contexts only for new objects.
    if (!this.#credentials?.chain[0].raw.equals(fresh.chain[0].raw)) this.#credentials = fresh;
    this.renewAt = renewalOf(fresh);
    return [this.#credentials, ...offered];
  }

  async #selfSigned(
    published: Pick<Snapshot, "zones" | "web">,
    run: Run,
    onError: (error: StateError) => void,
  ): Promise<Credentials> {
    const storedIn = async (storage: Storage, memory?: KeyMemory): Promise<Credentials> => {
      const store = new KeyStore(new State(storage), run.now, run.bench.makeKey, memory);
      const credentials = await selfSignedCredentials(published, store);
      store.save();
      await store.state.commit();
      return credentials;
    };
    try {
      return await storedIn(run.storage, run.bench.keyMemory);
    } catch (thrown) {
      if (!(thrown instanceof StateError) || thrown instanceof RivalWriteError) throw thrown;
      onError(thrown);
      // Clients may trust the one in service.
      if (this.#credentials && Date.parse(this.#credentials.chain[0].validTo) > run.now) return this.#credentials;
      this.#spareStorage ??= memoryStorage();
      return storedIn(this.#spareStorage);
    }
  }
}
