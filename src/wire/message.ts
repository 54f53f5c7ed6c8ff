import type { Name } from "./name.js";
import type { ResourceRecord } from "./record.js";

export const HEADER_BYTES = 12;
export const MAX_MESSAGE_BYTES = 65535;

export interface Question {
  readonly name: Name;
  readonly type: number;
  /** All 16 bits: mDNS keeps its unicast-response bit here. */
  readonly class: number;
}

export interface MessageRecord extends ResourceRecord {
  /** All 16 bits: mDNS keeps its cache-flush bit here. */
  readonly class: number;
}

export interface EdnsOption {
  readonly code: number;
  readonly data: Uint8Array;
}

/** The OPT record (RFC 6891). Its share of the response code is in `Message.rcode`. */
export interface Edns {
  readonly version: number;
  readonly udpSize: number;
  readonly dnssecOk: boolean;
  readonly options: readonly EdnsOption[];
}

export const EDNS_DNSSEC_OK = 0x8000;

export interface Message {
  readonly id: number;
  readonly opcode: number;
  readonly rcode: number;
  /** `Flag` bits. */
  readonly flags: number;
  readonly questions: readonly Question[];
  readonly answers: readonly MessageRecord[];
  readonly authorities: readonly MessageRecord[];
  /** Without the OPT record. */
  readonly additionals: readonly MessageRecord[];
  readonly edns?: Edns;
}

/** The media type of RFC 8484 §6. */
export const DNS_MESSAGE = "application/dns-message";
