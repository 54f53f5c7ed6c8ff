// One of the SigningThreads.
import { sign } from "node:crypto";
import { parentPort } from "node:worker_threads";
import { join, type SentJob, split } from "./signing-threads.js";

parentPort?.on("message", ({ hash, key, messages }: SentJob) => {
  parentPort?.postMessage(join(split(messages).map((data) => sign(hash, data, key))));
});
