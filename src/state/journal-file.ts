// A file that grows by one entry at a time. A crash can tear only the last entry, which was never acknowledged.
//   entry = length:u32  crc32(body):u32  crc32(the 8 bytes before):u32  body

import { crc32 } from "node:zlib";

const HEADER_BYTES = 12;

export interface JournalContents {
  readonly bodies: readonly Buffer[];
  /** Where the next entry belongs. A torn one may lie beyond. */
  readonly soundBytes: number;
}

export function journalEntry(body: Uint8Array): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32BE(body.length, 0);
  header.writeUInt32BE(crc32(body), 4);
  header.writeUInt32BE(crc32(header.subarray(0, 8)), 8);
  return Buffer.concat([header, body]);
}

/** Undefined when an entry before the last is damaged. */
export function readJournal(file: Buffer): JournalContents | undefined {
  const bodies: Buffer[] = [];
  let at = 0;
  for (let body = bodyAt(file, at); body; body = bodyAt(file, at)) {
    bodies.push(body);
    at += HEADER_BYTES + body.length;
  }
  // A body holds users' data, which must not be taken for an entry.
  for (let later = endOfEntry(file, at) ?? at + 1; later < file.length; later++)
    if (bodyAt(file, later)) return undefined;
  return { bodies, soundBytes: at };
}

/** Undefined unless a sound header stands there. */
function endOfEntry(file: Buffer, at: number): number | undefined {
  if (at + HEADER_BYTES > file.length || crc32(file.subarray(at, at + 8)) !== file.readUInt32BE(at + 8))
    return undefined;
  return at + HEADER_BYTES + file.readUInt32BE(at);
}

function bodyAt(file: Buffer, at: number): Buffer | undefined {
  const end = endOfEntry(file, at);
  const body = end !== undefined && end <= file.length ? file.subarray(at + HEADER_BYTES, end) : undefined;
  return body && crc32(body) === file.readUInt32BE(at + 4) ? body : undefined;
}
