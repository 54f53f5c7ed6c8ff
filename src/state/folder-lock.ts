// A lock between processes. Each contender puts a claim into the lock's folder and then looks for others. Of two
// that claim at once, at least one sees the other and steps back, and no claim is ever taken over.
//
// A claim is a listening Unix socket, which the kernel closes however its process ends, and which is reached across
// containers, where process ids mean nothing. Where there are no sockets it is a file that its holder keeps touching.
import { randomBytes, randomInt } from "node:crypto";
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { readdir, rename, rm, stat, utimes, writeFile } from "node:fs/promises";
import { connect, createServer, type Socket } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../common/problems.js";

export type Release = () => Promise<void>;

const LONGEST_WAIT = 300_000;
const MAX_BACK_OFF = 30;
const TOUCH_INTERVAL = 1000;
/** Longer than reading the largest zone keeps a process from touching its claim. */
const ABANDONED_AFTER = 60_000;
/** The smallest `sun_path` among Unix systems. Node cuts a longer path short without a word. */
const MAX_SOCKET_PATH = 103;
const CLAIM_NAME = /^[0-9a-f]{16}(\.new)?$/;

/** Waits for the lock that the existing `folder` stands for. */
export async function lockFolder(folder: string): Promise<Release> {
  const deadline = performance.now() + LONGEST_WAIT;
  while (performance.now() < deadline) {
    const name = randomBytes(8).toString("hex");
    const release = await claim(folder, name);
    if (!release) continue;
    const rival = await findRival(folder, name).catch(async (thrown: unknown) => {
      await release();
      throw thrown;
    });
    if (!rival) return release;
    await release();
    if (rival !== true) await closing(rival, deadline - performance.now());
    await sleep(randomInt(MAX_BACK_OFF));
  }
  throw new UserError(
    `another zonecast has held ${folder} for ${LONGEST_WAIT / 60_000} minutes`,
    "let it end, or stop it",
  );
}

/** Undefined when a rival cleared the claim away before it was ready. */
async function claim(folder: string, name: string): Promise<Release | undefined> {
  const path = join(folder, name);
  // A socket refuses connections until it listens, as a dead one does, so it gets its name only afterwards.
  const stopListening = await listen(folder, `${name}.new`);
  const touching = setInterval(() => utimes(path, new Date(), new Date()).catch(() => undefined), TOUCH_INTERVAL);
  const release = async (): Promise<void> => {
    clearInterval(touching);
    await rm(path, { force: true }).finally(stopListening);
  };
  try {
    await (stopListening ? rename(`${path}.new`, path) : writeFile(path, "", { flag: "wx" }));
    return release;
  } catch (thrown) {
    await release();
    if (stopListening && (thrown as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw thrown;
  }
}

/** Returns the way to stop, or nothing where a socket cannot be made. */
async function listen(folder: string, name: string): Promise<(() => void) | undefined> {
  const address = socketAddress(folder, name);
  if (!address) return undefined;
  const waiting = new Set<Socket>();
  const server = createServer((socket) => waiting.add(socket.on("error", () => undefined)));
  const stop = (): void => {
    server.close();
    for (const socket of waiting) socket.destroy();
    address.close();
  };
  try {
    await once(server.listen({ path: address.path, writableAll: true }), "listening");
    return stop;
  } catch (thrown) {
    // Cleared away by a rival, which the caller will find. Sockets do work here.
    if ((thrown as NodeJS.ErrnoException).code === "ENOENT") return stop;
    stop();
    return undefined;
  }
}

/** A connection to a live claim, or true for one that cannot be connected to. Dead claims are removed on the way. */
async function findRival(folder: string, ownName: string): Promise<Socket | true | undefined> {
  for (const name of await readdir(folder)) {
    if (name === ownName || !CLAIM_NAME.test(name)) continue;
    const rival = await probe(folder, name);
    if (rival) return rival;
    await rm(join(folder, name), { force: true });
  }
  return undefined;
}

async function probe(folder: string, name: string): Promise<Socket | boolean> {
  const status = await stat(join(folder, name)).catch(() => undefined);
  if (!status) return false;
  const address = status.isSocket() ? socketAddress(folder, name) : undefined;
  if (!address) return Date.now() - status.mtimeMs < ABANDONED_AFTER;
  try {
    const socket = connect(address.path).on("error", () => undefined);
    await once(socket, "connect");
    return socket;
  } catch (thrown) {
    const { code } = thrown as NodeJS.ErrnoException;
    return code !== "ECONNREFUSED" && code !== "ENOENT" && !name.endsWith(".new");
  } finally {
    address.close();
  }
}

function closing(socket: Socket, timeout: number): Promise<unknown> {
  if (socket.destroyed) return Promise.resolve();
  socket.setTimeout(Math.max(timeout, 1), () => socket.destroy()).resume();
  return new Promise((resolve) => socket.once("close", resolve));
}

function socketAddress(folder: string, name: string): { path: string; close(): void } | undefined {
  const path = join(folder, name);
  if (process.platform === "win32") return undefined;
  if (Buffer.byteLength(path) <= MAX_SOCKET_PATH) return { path, close: () => undefined };
  if (process.platform !== "linux") return undefined;
  const descriptor = openSync(folder, "r");
  return { path: `/proc/self/fd/${descriptor}/${name}`, close: () => closeSync(descriptor) };
}
