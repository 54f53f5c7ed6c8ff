import { randomUUID } from "node:crypto";
import { link, mkdir, open, rename, rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import { fileFault } from "./files.js";

export interface FileToWrite {
  readonly path: string;
  readonly content: Uint8Array | string | Iterable<string>;
  /** Fail rather than replace a file that is already there. */
  readonly exclusive?: boolean;
}

const FILES_AT_ONCE = 16;

/**
 * Writes every file beside its place and syncs it, then moves them into place in order. A failure while writing, such
 * as a full disk, therefore changes nothing, and a crash leaves each file either old or new.
 */
export async function writeFilesAtomically(files: readonly FileToWrite[], access: "private" | "public"): Promise<void> {
  const suffix = `${randomUUID().slice(0, 8)}.tmp`;
  const temporary = (path: string): string => join(dirname(path), `.${basename(path).slice(0, 200)}.${suffix}`);
  try {
    await inBatches(files, (file) => reportingPath(file.path, writeSynced(temporary(file.path), file, access)));
    for (const { path, exclusive } of files) {
      await reportingPath(path, (exclusive ? link : rename)(temporary(path), path));
    }
    await inBatches([...new Set(files.map(({ path }) => dirname(path)))], syncFolder);
  } finally {
    await inBatches(files, ({ path }) => rm(temporary(path), { force: true }).catch(() => undefined));
  }
}

async function writeSynced(path: string, { content }: FileToWrite, access: "private" | "public"): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: access === "private" ? 0o700 : 0o777 });
  const handle = await open(path, "wx", access === "private" ? 0o600 : 0o666);
  try {
    const pieces = typeof content === "string" || content instanceof Uint8Array ? [content] : content;
    for (const piece of pieces) await handle.writeFile(piece);
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** A rename lasts through a power cut only once its folder is synced. Windows cannot sync a folder. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === "win32") return;
  const handle = await reportingPath(path, open(path, "r"));
  await reportingPath(
    path,
    handle.sync().finally(() => handle.close()),
  );
}

function reportingPath<Result>(path: string, work: Promise<Result>): Promise<Result> {
  return work.catch((thrown: unknown) => Promise.reject(fileFault("write", path, thrown)));
}

async function inBatches<Item>(items: readonly Item[], action: (item: Item) => Promise<void>): Promise<void> {
  for (let start = 0; start < items.length; start += FILES_AT_ONCE) {
    // Wait for the whole batch, so that no write is still under way when the caller cleans up.
    const results = await Promise.allSettled(items.slice(start, start + FILES_AT_ONCE).map(action));
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }
}
