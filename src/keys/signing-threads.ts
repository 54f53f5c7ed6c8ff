import type { SignKeyObjectInput } from "node:crypto";
import { Worker } from "node:worker_threads";

/** The arguments of node:crypto's `sign`, for many messages. */
export interface SigningJob {
  readonly hash: string | null | undefined;
  readonly key: SignKeyObjectInput;
  readonly messages: readonly Uint8Array[];
}

/** Byte strings end to end, which pass between threads far quicker than a list of them. */
export interface Joined {
  readonly bytes: Uint8Array;
  readonly lengths: Uint32Array;
}

export type SentJob = Omit<SigningJob, "messages"> & { readonly messages: Joined };

interface Thread {
  readonly worker: Worker;
  /** Oldest first. */
  readonly waiting: { resolve(signatures: Joined): void; reject(error: unknown): void }[];
}

/**
 * Signs whole batches, on one thread a core. Node's own pool has four whatever the machine: on a small one they crowd
 * out the thread that feeds them, and then run dry.
 */
export class SigningThreads {
  readonly #limit: number;
  readonly #threads = new Set<Thread>();

  constructor(limit: number) {
    this.#limit = limit;
  }

  async sign({ hash, key, messages }: SigningJob): Promise<Uint8Array[]> {
    const { worker, waiting } = this.#leastBusy();
    worker.postMessage({ hash, key, messages: join(messages) } satisfies SentJob);
    return split(await new Promise((resolve, reject) => waiting.push({ resolve, reject })));
  }

  async close(): Promise<void> {
    await Promise.all([...this.#threads].map(({ worker }) => worker.terminate()));
  }

  #leastBusy(): Thread {
    const [best] = [...this.#threads].sort((a, b) => a.waiting.length - b.waiting.length);
    return best && (best.waiting.length === 0 || this.#threads.size >= this.#limit) ? best : this.#start();
  }

  #start(): Thread {
    const worker = new Worker(new URL("./signing-worker.js", import.meta.url), { execArgv: [] });
    const thread: Thread = { worker, waiting: [] };
    worker.on("message", (signatures: Joined) => thread.waiting.shift()?.resolve(signatures));
    worker.on("error", (error) => {
      this.#threads.delete(thread);
      for (const { reject } of thread.waiting) reject(error);
    });
    this.#threads.add(thread);
    return thread;
  }
}

export function join(parts: readonly Uint8Array[]): Joined {
  return { bytes: Buffer.concat(parts), lengths: new Uint32Array(parts.map(({ length }) => length)) };
}

export function split({ bytes, lengths }: Joined): Uint8Array[] {
  const parts: Uint8Array[] = [];
  let start = 0;
  for (const length of lengths) {
    parts.push(bytes.subarray(start, start + length));
    start += length;
  }
  return parts;
}
