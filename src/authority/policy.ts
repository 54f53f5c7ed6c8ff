// Who may copy or change each zone. All of it is plain data, which can pass between threads.
import type { Endpoint } from "../common/endpoint.js";
import { toByteString } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import type { Name } from "../wire/name.js";
import { canonicalRdata } from "../wire/rdata/codec.js";
import type { RRset } from "../wire/record.js";
import type { TsigKey } from "../wire/tsig-exchange.js";

/** A client must meet every condition that the rule has. */
export interface TransferRule {
  readonly key?: Name;
  /** In CIDR form. */
  readonly networks?: readonly string[];
}

export interface NotifyTarget extends Endpoint {
  readonly key?: TsigKey;
  /** The local address to send from. */
  readonly source?: string;
}

export interface NamePattern {
  readonly name: Name;
  /** It stands for every name below `name`, and not for `name` itself. */
  readonly below: boolean;
}

export interface UpdateRule {
  readonly key: Name;
  /** The default is the whole zone. */
  readonly names?: readonly NamePattern[];
  /** The default is every type that updates may change, except NS. */
  readonly types?: readonly number[];
}

export interface ZonePolicy {
  readonly transfer: readonly TransferRule[];
  readonly notify: readonly NotifyTarget[];
  readonly update: readonly UpdateRule[];
}

/** Its maps go by lower-cased name. */
export interface Replication {
  readonly keys: ReadonlyMap<Name, TsigKey>;
  /** Only the zones that have a rule. */
  readonly zones: ReadonlyMap<Name, ZonePolicy>;
  readonly catalog?: Name;
}

export const NO_REPLICATION: Replication = { keys: new Map(), zones: new Map() };

/** An accepted dynamic update, on its way into a build. Its names are in lower case. */
export interface ZoneUpdate {
  readonly origin: Name;
  /** All that each name is to hold afterwards, apart from the reserved types. */
  readonly names: ReadonlyMap<Name, readonly RRset[]>;
}

/** The types that belong to whoever keeps and signs a zone. No update changes them, in either direction. */
export const RESERVED_TYPES: ReadonlySet<number> = new Set([
  Type.SOA,
  Type.SIG,
  Type.NXT,
  Type.DS,
  Type.RRSIG,
  Type.NSEC,
  Type.DNSKEY,
  Type.NSEC3,
  Type.NSEC3PARAM,
  Type.CDS,
  Type.CDNSKEY,
  Type.ZONEMD,
]);

/** RFC 6895 §3.1. */
export function isDataType(type: number): boolean {
  return type !== 0 && type !== Type.OPT && (type < 128 || type > Type.ANY);
}

/** The same for two values that are one record (RFC 2136 §1.1). */
export function rdataKey(type: number, rdata: Uint8Array): string {
  return toByteString(canonicalRdata(type, rdata));
}

/** Tests whether a value is among `rdatas`. */
export function among(type: number, rdatas: readonly Uint8Array[]): (rdata: Uint8Array) => boolean {
  const keys = new Set(rdatas.map((rdata) => rdataKey(type, rdata)));
  return (rdata) => keys.has(rdataKey(type, rdata));
}
