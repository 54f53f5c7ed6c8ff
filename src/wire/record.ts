import type { Name } from "./name.js";

/** A record of class IN. Its RDATA is in wire form, with no compressed names. */
export interface ResourceRecord {
  readonly name: Name;
  readonly type: number;
  readonly ttl: number;
  readonly rdata: Uint8Array;
}

export interface RRset {
  readonly name: Name;
  readonly type: number;
  readonly ttl: number;
  readonly rdatas: readonly Uint8Array[];
}

export function recordsOf({ name, type, ttl, rdatas }: RRset): ResourceRecord[] {
  return rdatas.map((rdata) => ({ name, type, ttl, rdata }));
}
