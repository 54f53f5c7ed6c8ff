// RRsets in the state folder's JSON files: the owner as master-file text, the type's number, and Base64 RDATA.

import { StateError } from "../../common/problems.js";
import type { State } from "../../state/state.js";
import { asBuffer } from "../../wire/bytes.js";
import { isDataType } from "../../wire/codes.js";
import { isWithin, type Name, parseName } from "../../wire/name.js";
import { validateRdata } from "../../wire/rdata/codec.js";

export interface StoredRRset {
  readonly name: string;
  readonly type: number;
}

export function encodeRdatas(rdatas: readonly Uint8Array[]): string[] {
  return rdatas.map((rdata) => asBuffer(rdata).toString("base64"));
}

export function decodeRdatas(type: number, stored: readonly string[]): Uint8Array[] {
  const rdatas = stored.map((text) => Buffer.from(text, "base64"));
  for (const rdata of rdatas) validateRdata(type, rdata);
  return rdatas;
}

/** Reads a file of the form `{ "sets": [...] }`. A missing one has no RRsets. Throws a UserError when it is damaged. */
export function readRRsets<Stored extends StoredRRset, Decoded>(
  state: State,
  path: string,
  origin: Name,
  decode: (stored: Stored, name: Name) => Decoded,
): Decoded[] {
  const file = state.readJson<{ sets: Stored[] }>(path) ?? { sets: [] };
  try {
    return file.sets.map((stored) => {
      const { type } = stored;
      const name = parseName(stored.name);
      if (!isWithin(name, origin) || type !== (type & 0xffff) || !isDataType(type)) throw new RangeError();
      return decode(stored, name);
    });
  } catch {
    throw new StateError(`${state.locate(path)} is damaged`, "restore it from a backup, or delete it to start afresh");
  }
}
