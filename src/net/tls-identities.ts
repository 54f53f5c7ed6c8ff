import { createSecureContext, type SecureContext, type SecureContextOptions } from "node:tls";
import { type Credentials, certificateCovers } from "../keys/certificates.js";

/** The certificates of the TLS listeners. They can be replaced while the listeners run. */
export class TlsIdentities {
  #credentials: readonly Credentials[] = [];
  readonly #contexts = new WeakMap<Credentials, SecureContext>();
  readonly #followers: ((fallback: SecureContextOptions) => void)[] = [];

  /** The first is for clients that ask for no name, or for one that no certificate covers. */
  replace(credentials: readonly Credentials[]): void {
    if (credentials.length === 0) return;
    this.#credentials = credentials;
    for (const follower of this.#followers) follower(contextOptions(credentials[0]));
  }

  /** Calls `follower` with the fallback certificate, now and whenever it changes. */
  follow(follower: (fallback: SecureContextOptions) => void): void {
    this.#followers.push(follower);
    follower(contextOptions(this.#credentials[0]));
  }

  /** The last certificate that covers the host wins, so an agent's own goes before the fallback. */
  contextFor(host: string): SecureContext {
    const covering = this.#credentials.filter(({ chain }) => !host.includes("\0") && certificateCovers(chain[0], host));
    const chosen = covering.at(-1) ?? this.#credentials[0];
    const context = this.#contexts.get(chosen) ?? createSecureContext(contextOptions(chosen));
    this.#contexts.set(chosen, context);
    return context;
  }
}

function contextOptions({ privateKey, chain }: Credentials): SecureContextOptions {
  return { key: privateKey.export({ type: "pkcs8", format: "pem" }), cert: chain.join(""), minVersion: "TLSv1.2" };
}
