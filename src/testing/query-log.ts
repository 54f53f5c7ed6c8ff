import { clearTimeout, setTimeout } from "node:timers";
import { type DecodedPacket, decode } from "dns-packet";
import type { CodePoints } from "../wire/codes.js";
import type { Question } from "../wire/message.js";
import { formatHost, lowerName } from "../wire/name.js";
import { formatType } from "../wire/rdata/registry.js";
import type { Matcher } from "./match.js";
import type { LoggedQuery } from "./types.js";

/** Past either limit the oldest entries go. docs/testing.md states them. */
const MAX_ENTRIES = 10_000;
const MAX_BYTES = 4 * 2 ** 20;

interface Wait {
  offer(query: LoggedQuery): void;
  fail(error: unknown): void;
}

type Arrival = Pick<LoggedQuery, "transport" | "address" | "port" | "userAgent" | "time">;

export function describeQuery(
  request: Uint8Array,
  question: Question | undefined,
  arrival: Arrival,
  codePoints: CodePoints,
): LoggedQuery {
  // A copy, since the request may be a small part of a large buffer.
  const bytes = Buffer.from(request);
  return {
    name: question && (formatHost(lowerName(question.name)) || "."),
    type: question && formatType(question.type, codePoints),
    ...arrival,
    bytes,
    packet: tryDecode(bytes),
  };
}

function tryDecode(bytes: Buffer): DecodedPacket | undefined {
  try {
    return decode(bytes);
  } catch {
    // A client's garbage is logged like any other request.
    return undefined;
  }
}

export class QueryLog {
  /** The same array for the fixture's life, so that a test may keep it. */
  readonly entries: LoggedQuery[] = [];
  readonly #waits = new Set<Wait>();
  #bytes = 0;

  add(query: LoggedQuery): void {
    this.#keep(query);
    while (this.entries.length > MAX_ENTRIES || (this.#bytes > MAX_BYTES && this.entries.length > 1)) {
      this.#bytes -= this.entries.shift()?.bytes.length ?? 0;
    }
    for (const wait of this.#waits) wait.offer(query);
  }

  clear(matches: Matcher = () => true): void {
    this.#bytes = 0;
    for (const query of this.entries.splice(0)) if (!matches(query)) this.#keep(query);
  }

  /** `wanted` describes the query in the error of a timeout. */
  async waitFor(matches: Matcher, timeout: number, wanted: string): Promise<LoggedQuery> {
    const logged = this.entries.find(matches);
    if (logged) return logged;
    return new Promise((resolve, reject) => {
      const end = <Value>(settle: (value: Value) => void, value: Value): void => {
        clearTimeout(timer);
        this.#waits.delete(wait);
        settle(value);
      };
      const wait: Wait = {
        fail: (error) => end(reject, error),
        offer(query) {
          try {
            if (matches(query)) end(resolve, query);
          } catch (thrown) {
            end(reject, thrown);
          }
        },
      };
      const timer = setTimeout(() => wait.fail(this.#timeoutError(wanted, timeout)), timeout);
      this.#waits.add(wait);
    });
  }

  close(): void {
    for (const wait of this.#waits) wait.fail(new Error("the fixture was closed before the query came"));
  }

  #keep(query: LoggedQuery): void {
    this.entries.push(query);
    this.#bytes += query.bytes.length;
  }

  #timeoutError(wanted: string, timeout: number): Error {
    const latest = this.entries
      .slice(-5)
      .map(({ name = "?", type = "?", transport }) => `${name} ${type} (${transport})`);
    const seen = latest.length > 0 ? `the latest were ${latest.join(", ")}` : "none has come at all";
    return Object.assign(new Error(`no query matched ${wanted} within ${timeout} ms; ${seen}`), {
      name: "TimeoutError",
    });
  }
}
