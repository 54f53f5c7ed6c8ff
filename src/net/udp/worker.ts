// A worker thread: answers ordinary UDP queries in batches, and forwards the rest to the main thread.
import { parentPort, workerData } from "node:worker_threads";
import { Authority } from "../../authority/authority.js";
import { Prefetcher } from "../../authority/prefetcher.js";
import { Query, Verdict } from "../../authority/query.js";
import { viewOf } from "../../wire/name-bytes.js";
import { Zone } from "../../zone/zone.js";
import { clientPort, DatagramBatch } from "./datagram-batch.js";
import { answerBell, Poller } from "./descriptors.js";
import { isAnswerablePort } from "./engine.js";
import { collectGarbage } from "./garbage.js";
import type { Command, Report, SharedData, WorkerSetup } from "./worker-protocol.js";

const BATCH_SIZE = 64;
/** Past this many unfinished requests on the main thread, more are dropped. */
const MAX_BACKLOG = 256;
/** A thread cannot be terminated inside a system call, so it comes out now and then. */
const WAIT_MILLISECONDS = 500;
/** Bounds the last round of answers when queries keep coming. */
const MAX_BATCHES_AT_STOP = 256;

interface Served {
  readonly authority: Authority;
  readonly prefetcher: Prefetcher;
}

const { sockets, bell, backlog } = workerData as WorkerSetup;
const poller = new Poller([...sockets, bell]);
const batch = new DatagramBatch(BATCH_SIZE);
const requestViews = batch.requests.map(viewOf);
const queries = batch.requests.map(() => new Query());
let current: Served | undefined;

parentPort?.on("message", (command: Command) => {
  answerBell(bell);
  if (command.kind === "stop") {
    stop();
    return;
  }
  const served = adopt(command.data);
  report({ kind: "published" });
  serveUntilBell(served);
});

function report(message: Report): void {
  parentPort?.postMessage(message);
}

function adopt(data: SharedData): Served {
  const isReplacement = current !== undefined;
  const zones = data.zones.map((buffers) => new Zone(buffers));
  current = { authority: new Authority({ ...data, zones }), prefetcher: new Prefetcher(zones) };
  if (isReplacement) collectGarbage();
  return current;
}

function serveUntilBell(served: Served): void {
  for (;;) {
    if (!poller.wait(WAIT_MILLISECONDS)) continue;
    for (let index = 0; index < sockets.length; index++) {
      if (poller.isReady(index)) serveBatch(served, sockets[index]);
    }
    if (poller.isReady(sockets.length)) return;
  }
}

/** Returns how many datagrams there were. */
function serveBatch({ authority, prefetcher }: Served, socket: number): number {
  const count = batch.receive(socket);
  for (let slot = 0; slot < count; slot++) {
    const verdict = queries[slot].read(batch.requests[slot], batch.lengthOf(slot));
    if (verdict === Verdict.ORDINARY) prefetcher.add(requestViews[slot], queries[slot]);
  }
  prefetcher.fetch();
  for (let slot = 0; slot < count; slot++) {
    const query = queries[slot];
    const { verdict } = query;
    if (verdict === Verdict.IGNORE || !isAnswerablePort(clientPort(batch.routes[slot]))) continue;
    if (verdict === Verdict.SPECIAL) forward(socket, slot);
    else batch.queueReply(slot, authority.respondInto(batch.nextReply, query, "udp"));
  }
  batch.sendReplies(socket);
  return count;
}

function forward(socket: number, slot: number): void {
  if (Atomics.load(backlog, 0) >= MAX_BACKLOG) return;
  Atomics.add(backlog, 0, 1);
  const request = batch.requests[slot].slice(0, batch.lengthOf(slot));
  report({ kind: "request", request, socket, path: batch.returnPathOf(slot) });
}

/** Answers what has already arrived, then lets the thread end. */
function stop(): void {
  for (const socket of sockets) {
    for (let left = MAX_BATCHES_AT_STOP; current && left > 0 && serveBatch(current, socket) === BATCH_SIZE; ) left--;
  }
  parentPort?.close();
}
