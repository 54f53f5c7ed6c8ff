import type { native } from "@infisical/quic";
import type { Credentials } from "../../keys/credentials.js";
import type { TlsIdentities } from "../tls-identities.js";
import type { QuicConnection } from "./quiche.js";
import { feed } from "./session.js";

/** With a post-quantum key share, a ClientHello takes two. */
const MAX_DATAGRAMS = 4;

/**
 * Chooses the certificate by SNI. quiche must be given one before it reads the ClientHello, so a connection with the
 * fallback reads it first. If the name calls for another, a second connection takes over before anything is sent.
 */
export class SniSelector {
  readonly #identities: TlsIdentities;
  readonly #accept: (credentials: Credentials) => QuicConnection;
  readonly #fallback: Credentials;
  readonly #first: QuicConnection;
  readonly #datagrams: Uint8Array[] = [];

  constructor(identities: TlsIdentities, accept: (credentials: Credentials) => QuicConnection) {
    this.#identities = identities;
    this.#accept = accept;
    this.#fallback = identities.credentialsFor();
    this.#first = accept(this.#fallback);
  }

  /** Returns the connection to go on with, once the ClientHello is whole. */
  receive(datagram: Uint8Array, from: native.Host, to: native.Host): QuicConnection | undefined {
    const first = this.#first;
    this.#datagrams.push(Uint8Array.from(datagram));
    if (!feed(first, datagram, from, to)) return first;
    // The client's transport parameters are part of the ClientHello.
    if (first.stats().peerInitialMaxData === 0 && this.#datagrams.length < MAX_DATAGRAMS) return undefined;
    const chosen = this.#identities.credentialsFor(first.serverName() ?? undefined);
    if (chosen === this.#fallback) return first;
    const second = this.#accept(chosen);
    for (const kept of this.#datagrams) feed(second, kept, from, to);
    return second;
  }
}
