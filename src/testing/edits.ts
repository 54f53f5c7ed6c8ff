// A test's changes to the records. They lie over the sources, which stay as they are.

import type { Name } from "../wire/name.js";
import type { ResourceRecord } from "../wire/record.js";

export const DEFAULT_TTL = 60;

export interface Removal {
  readonly name: Name;
  readonly type?: number;
  readonly rdata?: Uint8Array;
}

export interface Edit {
  readonly removals: readonly Removal[];
  readonly additions: readonly ResourceRecord[];
}

export const POSITION = { file: "records" };
