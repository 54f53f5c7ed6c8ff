import { Authority, type AuthorityData } from "../authority/authority.js";
import type { ListenerKind } from "../build/listener-kinds.js";
import type { Snapshot } from "../build/snapshot.js";
import type { Clock } from "../common/clock.js";
import type { Endpoint } from "../common/endpoint.js";
import { type DnsListener, listenDns } from "../net/dns-listener.js";
import type { TlsIdentities } from "../net/tls-identities.js";
import type { WebListener } from "../net/web-listener.js";
import type { Notify } from "./events.js";
import { type Part, throughParts } from "./part.js";
import { contentHandler } from "./web.js";

/** Loopback and unprivileged: publishing to a network is the operator's decision. */
const DEFAULT_DNS_ENDPOINT: Endpoint = { address: "127.0.0.1", port: 5300 };

/** The unicast listeners, all answering from one Snapshot. */
export class Listeners {
  readonly #clock: Clock;
  readonly #notify: Notify;
  readonly #web = { https: [] as WebListener[], http: [] as WebListener[] };
  #snapshot: Snapshot;
  #authority: Authority;
  #dns: DnsListener | undefined;
  #identities: TlsIdentities | undefined;

  constructor(snapshot: Snapshot, clock: Clock, notify: Notify) {
    this.#clock = clock;
    this.#snapshot = snapshot;
    this.#authority = new Authority(authorityData(snapshot));
    this.#notify = notify;
  }

  /** As bound. */
  get endpoints(): Record<ListenerKind, readonly Endpoint[]> {
    const bound = (kind: "https" | "http"): Endpoint[] => this.#web[kind].map(({ endpoint }) => endpoint);
    return { dns: this.#dns?.endpoints ?? [], https: bound("https"), http: bound("http") };
  }

  /** How UDP is served. */
  get engine(): string | undefined {
    return this.#dns?.engine;
  }

  /** Throws a Fault when an endpoint cannot be had. `close` then releases the others. */
  async open(workers: number, parts: readonly Part[]): Promise<void> {
    const { zones, settings } = this.#snapshot;
    const { dns = zones.length > 0 ? [DEFAULT_DNS_ENDPOINT] : [], https = [], http = [] } = settings.listen;
    const onError = (error: Error): void => this.#notify({ kind: "error", error });
    if (dns.length > 0) {
      this.#dns = await listenDns(dns, {
        handler: throughParts(parts, (request, { transport }) => this.#authority.respond(request, transport)),
        data: authorityData(this.#snapshot),
        workers,
        onError,
      });
    }
    if (https.length + http.length === 0) return;
    const { listenWeb } = await import("../net/web-listener.js");
    const tls = new (await import("../net/tls-identities.js")).TlsIdentities();
    tls.replace(this.#snapshot.credentials);
    this.#identities = tls;
    const options: Parameters<typeof listenWeb>[1] = {
      handler: contentHandler(() => this.#snapshot.web, this.#clock),
      onError,
    };
    for (const endpoint of https) this.#web.https.push(await listenWeb(endpoint, { ...options, tls }));
    for (const endpoint of http) this.#web.http.push(await listenWeb(endpoint, options));
  }

  async publish(snapshot: Snapshot): Promise<void> {
    const data = authorityData(snapshot);
    this.#snapshot = snapshot;
    this.#authority = new Authority(data);
    this.#identities?.replace(snapshot.credentials);
    await this.#dns?.publish(data);
  }

  async close(): Promise<void> {
    await Promise.all([this.#dns, ...this.#web.https, ...this.#web.http].map((listener) => listener?.close()));
  }
}

function authorityData({ zones, settings: { codePoints, "udp-size": udpSize } }: Snapshot): AuthorityData {
  return { zones: zones.map(({ zone }) => zone), codePoints, udpSize };
}
