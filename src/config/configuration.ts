// The configuration as a typed object. test/unit/library.test.ts holds it to the schema in build/schema/.

/** Seconds, or text such as `5m`, `1h` or `2d`. */
type Duration = number | string;
/** `true` switches it on with the default settings. */
type Feature<Settings> = boolean | Settings;

/** What zonecast.yaml holds. Every name is absolute, with or without the final dot. */
export interface Configuration {
  readonly zones?: readonly ZoneEntry[];
  readonly resolvers?: readonly ResolverEntry[];
  readonly nameservers?: readonly NameserverEntry[];
  readonly agents?: readonly AgentEntry[];
  readonly odar?: readonly OdarEntry[];
  readonly dots?: readonly DotsEntry[];
  readonly services?: readonly ServiceEntry[];
  /** Certificates for the TLS listeners. */
  readonly tls?: readonly { readonly key: string; readonly certificate?: string; readonly "password-file"?: string }[];
  readonly tsig?: readonly TsigEntry[];
  readonly catalog?: Secondaries & { readonly name: string };
  /** Lists of ADDRESS:PORT. */
  readonly listen?: {
    readonly dns?: readonly string[];
    readonly dot?: readonly string[];
    readonly doq?: readonly string[];
    readonly https?: readonly string[];
    readonly http?: readonly string[];
    readonly admin?: Feature<readonly string[]>;
  };
  readonly "udp-size"?: number;
  readonly cookies?: Feature<{ readonly "secret-file"?: string }>;
  readonly "rate-limit"?: Feature<{
    readonly rate?: number;
    readonly slip?: number;
    readonly exempt?: readonly string[];
  }>;
  readonly mdns?: {
    readonly enabled?: boolean;
    readonly interfaces?: readonly string[];
    readonly exclude?: readonly string[];
    readonly addresses?: readonly string[];
  };
  readonly "identifier-check"?: Feature<{
    readonly option?: number;
    readonly "rate-limit"?: number;
    readonly server?: string;
    readonly "trust-anchors"?: readonly string[];
    readonly suffix?: string;
  }>;
  readonly "code-points"?: { readonly dnst?: number; readonly adn?: number; readonly fp_sha256?: number };
}

/** A string stands for the rule's `address`. */
interface Secondaries {
  readonly transfer?: readonly (string | { readonly address?: readonly string[]; readonly key?: string })[];
  readonly notify?: readonly (string | { readonly address: string; readonly key?: string; readonly source?: string })[];
}

/** It needs a `file`, or a `name` and `ns`. */
interface ZoneEntry extends Secondaries {
  readonly name?: string;
  readonly file?: string;
  readonly ns?: readonly string[];
  readonly dnssec?: Feature<{
    /** 13 (the default) or 15. */
    readonly algorithm?: number | string;
    readonly nsec3?: boolean;
    readonly "key-lifetime"?: Duration;
    readonly "propagation-delay"?: Duration;
    readonly "parent-ds-ttl"?: Duration;
  }>;
  readonly update?: readonly {
    readonly key: string;
    readonly names?: readonly string[];
    readonly types?: readonly string[];
  }[];
}

interface TsigEntry {
  readonly name?: string;
  readonly algorithm?: string;
  /** In Base64. */
  readonly secret?: string;
  readonly "secret-file"?: string;
}

interface SigningKey {
  readonly id?: string;
  readonly algorithm?: "Ed25519" | "ES256";
  readonly file?: string;
  readonly certificate?: string;
  readonly "password-file"?: string;
}

interface ResolverTransport {
  readonly port?: number;
  readonly alpn?: readonly string[];
}

/** It needs a transport, and one of `adn`, `fingerprint` and `certificate`. */
interface ResolverEntry {
  readonly name: string;
  /** The default is `local`. */
  readonly domain?: string;
  readonly host?: string;
  readonly addresses?: readonly string[];
  readonly adn?: string;
  readonly fingerprint?: string;
  readonly certificate?: string;
  readonly priority?: number;
  readonly dot?: Feature<ResolverTransport>;
  readonly doh?: Feature<ResolverTransport & { readonly path?: string }>;
  readonly doq?: Feature<ResolverTransport>;
  readonly ddr?: boolean;
  readonly health?: Feature<{
    readonly interval?: Duration;
    readonly timeout?: Duration;
    readonly address?: string;
    readonly query?: string;
    readonly ca?: string;
  }>;
  readonly ttl?: Duration;
}

interface NameserverEntry {
  readonly name: string;
  readonly transports: readonly ("udp" | "tcp" | "dot")[];
  readonly addresses?: readonly string[];
  readonly certificate?: string;
  readonly ttl?: Duration;
}

interface AgentEntry {
  readonly name: string;
  readonly addresses?: readonly string[];
  readonly key?: SigningKey;
  readonly descriptor?: {
    readonly url: string;
    readonly file?: string;
    readonly "media-type"?: string;
    readonly sha256?: string;
  };
  readonly versions?: readonly {
    readonly version: string;
    readonly target?: string;
    readonly port?: number;
    readonly alpn?: readonly string[];
    readonly protocols?: readonly string[];
    readonly hints?: readonly string[];
    readonly priority?: number;
  }[];
  readonly "svcb-ttl"?: Duration;
  readonly "txt-ttl"?: Duration;
}

interface OdarEntry {
  readonly id: string;
  readonly name: string;
  readonly operator: string;
  readonly endpoints: readonly string[];
  readonly alpn?: readonly string[];
  readonly key?: SigningKey;
  /** A date, or an RFC 3339 time. */
  readonly revoked?: string;
  readonly arpa?: boolean;
  readonly ipfs?: Feature<{
    readonly host?: string;
    readonly key?: SigningKey;
    readonly lifetime?: Duration;
    readonly "rate-limit"?: number;
  }>;
  readonly suffix?: string;
  readonly ttl?: Duration;
}

interface DotsPeer<Port> {
  readonly host: string;
  readonly name?: string;
  readonly addresses?: readonly string[];
  readonly "signal.udp"?: Port;
  readonly "signal.tcp"?: Port;
}

interface DotsEntry {
  readonly domain: string;
  readonly servers?: readonly (DotsPeer<number | "default"> & { readonly "data.tcp"?: number | "default" })[];
  readonly "call-home"?: readonly DotsPeer<number>[];
  readonly ttl?: Duration;
}

interface ServiceEntry {
  readonly name: string;
  /** Such as `_http._tcp`. */
  readonly type: string;
  /** The default is `local`. */
  readonly domain?: string;
  readonly host?: string;
  readonly addresses?: readonly string[];
  readonly port: number;
  readonly priority?: number;
  readonly weight?: number;
  /** A key whose value is null is a flag. */
  readonly txt?: Readonly<Record<string, string | number | boolean | null>>;
  readonly subtypes?: readonly string[];
  readonly ttl?: Duration;
}
