// A worker thread: answers ordinary UDP queries in batches, and forwards the rest to the main thread.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { parentPort, workerData } from "node:worker_threads";
import { Authority } from "../../authority/authority.js";
import { Query, Verdict } from "../../authority/query.js";
import { Zone } from "../../zone/zone.js";
import { clientPort, DatagramBatch } from "./datagram-batch.js";
import { answerBell, Poller } from "./descriptors.js";
import { isAnswerablePort } from "./engine.js";
import type { Command, Report, SharedData, WorkerSetup } from "./worker-protocol.js";

const BATCH_SIZE = 32;
/** Past this many unfinished requests on the main thread, more are dropped. */
const MAX_BACKLOG = 256;
/** A thread cannot be terminated inside a system call, so it comes out now and then. */
const WAIT_MILLISECONDS = 500;
/** Bounds the last round of answers when queries keep coming. */
const MAX_BATCHES_AT_STOP = 256;

const { sockets, bell, backlog } = workerData as WorkerSetup;
const poller = new Poller([...sockets, bell]);
const batch = new DatagramBatch(BATCH_SIZE);
const query = new Query();
let current: Authority | undefined;

parentPort?.on("message", (command: Command) => {
  answerBell(bell);
  if (command.kind === "stop") {
    stop();
    return;
  }
  const authority = adopt(command.data);
  report({ kind: "published" });
  serveUntilBell(authority);
});

function report(message: Report): void {
  parentPort?.postMessage(message);
}

function adopt(data: SharedData): Authority {
  const isReplacement = current !== undefined;
  current = new Authority({ ...data, zones: data.zones.map((buffers) => new Zone(buffers)) });
  if (isReplacement) collectGarbage();
  return current;
}

/** Old zones are freed only when every thread has collected them, and a thread that allocates nothing never would. */
function collectGarbage(): void {
  setFlagsFromString("--expose-gc");
  runInNewContext("gc")();
}

function serveUntilBell(authority: Authority): void {
  for (;;) {
    if (!poller.wait(WAIT_MILLISECONDS)) continue;
    for (let index = 0; index < sockets.length; index++) {
      if (poller.isReady(index)) serveBatch(authority, sockets[index]);
    }
    if (poller.isReady(sockets.length)) return;
  }
}

/** Returns how many datagrams there were. */
function serveBatch(authority: Authority, socket: number): number {
  const count = batch.receive(socket);
  for (let slot = 0; slot < count; slot++) {
    const verdict = query.read(batch.requests[slot], batch.lengthOf(slot));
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
