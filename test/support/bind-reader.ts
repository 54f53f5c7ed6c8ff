import { spawnSync } from "node:child_process";
import { basename, dirname } from "node:path";
import type { Name } from "../../src/wire/name.js";
import type { ResourceRecord } from "../../src/wire/record.js";

/** What named-compilezone reads from a file, run in the file's folder. `records` is undefined if it refuses. */
export function readWithBind(path: string, origin: string): { records?: ResourceRecord[]; log: string } {
  const options = ["-i", "none", "-k", "ignore", "-n", "ignore", "-r", "ignore", "-F", "raw", "-o", "-"];
  const run = spawnSync("named-compilezone", [...options, origin, basename(path)], {
    cwd: dirname(path),
    maxBuffer: 2 ** 28,
  });
  if (run.error) throw run.error;
  return { records: run.status === 0 ? decodeRawFormat(run.stdout) : undefined, log: run.stderr.toString() };
}

/** BIND's raw format holds RDATA in wire form, so none of our own parsing takes part. */
function decodeRawFormat(file: Buffer): ResourceRecord[] {
  const records: ResourceRecord[] = [];
  let at = 24;
  const counted = () => {
    const start = at + 2;
    at = start + file.readUInt16BE(at);
    return file.subarray(start, at);
  };
  while (at < file.length) {
    const [type, ttl, count] = [file.readUInt16BE(at + 6), file.readUInt32BE(at + 10), file.readUInt32BE(at + 14)];
    at += 18;
    const name = counted().toString("latin1") as Name;
    for (let index = 0; index < count; index++) records.push({ name, type, ttl, rdata: counted() });
  }
  return records;
}
