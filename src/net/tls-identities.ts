import { createSecureContext, type SecureContext, type SecureContextOptions } from "node:tls";
import { certificateCovers } from "../keys/certificates.js";
import type { Credentials } from "../keys/credentials.js";
import { tlsOptions } from "../keys/tls-options.js";

/** The certificates of the TLS and QUIC listeners. They can be replaced while the listeners run. */
export class TlsIdentities {
  #credentials: readonly Credentials[];
  readonly #contexts = new WeakMap<Credentials, SecureContext>();
  readonly #followers: ((fallback: SecureContextOptions) => void)[] = [];

  /** The first is for clients that ask for no name, or for one that no certificate covers. */
  constructor(credentials: readonly Credentials[]) {
    this.#credentials = credentials;
  }

  /** Those that have not changed keep their contexts, so that clients can still resume their sessions. */
  replace(credentials: readonly Credentials[]): void {
    if (credentials.length === 0) return;
    const [fallback] = this.#credentials;
    const known = new Map(this.#credentials.map((each) => [identityOf(each), each]));
    this.#credentials = credentials.map((each) => known.get(identityOf(each)) ?? each);
    if (this.#credentials[0] === fallback) return;
    for (const follower of this.#followers) follower(tlsOptions(this.#credentials[0]));
  }

  /** Calls `follower` with the fallback certificate, now and whenever it changes. */
  follow(follower: (fallback: SecureContextOptions) => void): void {
    this.#followers.push(follower);
    follower(tlsOptions(this.#credentials[0]));
  }

  /** The last certificate that covers the host wins, so an agent's own goes before the fallback. */
  credentialsFor(host = ""): Credentials {
    const candidates = isHostName(host) ? this.#credentials : [];
    return candidates.findLast(({ chain }) => certificateCovers(chain[0], host)) ?? this.#credentials[0];
  }

  contextFor(host?: string): SecureContext {
    const chosen = this.credentialsFor(host);
    const context = this.#contexts.get(chosen) ?? createSecureContext(tlsOptions(chosen));
    this.#contexts.set(chosen, context);
    return context;
  }

  /** Node's `SNICallback`. */
  readonly chooseByName = (host: string, choose: (error: null, context: SecureContext) => void): void =>
    choose(null, this.contextFor(host));
}

/** A client can ask for any bytes, and OpenSSL throws on some. */
function isHostName(host: string): boolean {
  return /^\w[\w.-]*$/.test(host);
}

function identityOf({ chain }: Credentials): string {
  return chain.map(({ fingerprint256 }) => fingerprint256).join();
}
