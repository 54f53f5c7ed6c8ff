import type { Files } from "../../src/common/files.js";
import { type Problem, Problems, SystemError } from "../../src/common/problems.js";
import { DEFAULT_CODE_POINTS } from "../../src/wire/codes.js";
import { formatName, lowerName, parseName } from "../../src/wire/name.js";
import type { ResourceRecord } from "../../src/wire/record.js";
import { checkZone } from "../../src/zone/check.js";
import { readRecords, readZone } from "../../src/zone/read.js";
import { formatRecord } from "../../src/zone/write.js";

/** Three lines that make `example.` a complete zone. */
export const ZONE_HEAD = "$TTL 300\n@ SOA ns.test. admin.test. 1 2 3 4 5\n@ NS ns.test.\n";

export function memoryFiles(contents: Record<string, string | Buffer>): Files {
  return {
    read(path) {
      if (!Object.hasOwn(contents, path)) throw new SystemError("ENOENT", `cannot read ${path}`, "correct the path");
      return Buffer.from(contents[path]);
    },
  };
}

interface LoadOptions {
  /** Null leaves it to the reader. */
  origin?: string | null;
  file?: string;
  files?: Files;
}

/** Reads and checks a zone. */
export function loadZoneText(content: string | Buffer, options: LoadOptions = {}) {
  const { origin = "example.", file = "zone", files = memoryFiles({}) } = options;
  const problems = new Problems();
  const source = { file, content: Buffer.from(content), origin: origin === null ? undefined : parseName(origin) };
  const draft = readZone(source, { files, problems, codePoints: DEFAULT_CODE_POINTS });
  if (draft) checkZone(draft, problems);
  const records = draft?.owners.flatMap((owner) => draft.find(owner)) ?? [];
  const described = (severity: Problem["severity"]) =>
    problems.all
      .filter((problem) => problem.severity === severity)
      .map((problem) => `${problem.file}:${problem.line ?? ""} ${problem.cause}; ${problem.remedy}`);
  return {
    origin: draft && formatName(draft.origin),
    records,
    lines: records.map((record) => formatRecord(record)),
    errors: described("error"),
    warnings: described("warning"),
  };
}

/** The record that `TYPE DATA` gives in the zone `example.`. */
export function recordOf(text: string): ResourceRecord {
  return readRecords(`x 300 ${text}`, { origin: parseName("example.") })[0];
}

export function hexOf(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("hex");
}

/** Records as a sorted set of lines, for comparing two readers byte by byte. */
export function comparable(records: readonly ResourceRecord[]): string[] {
  const line = ({ name, ttl, type, rdata }: ResourceRecord) =>
    `${formatName(lowerName(name))} ${ttl} ${type} ${hexOf(rdata)}`;
  return [...new Set(records.map(line))].sort();
}
