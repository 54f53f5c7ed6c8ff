import type { UpdateOutcome, UpdateRequest } from "../../build/live/update-batch.js";
import { formatEndpoint } from "../../common/endpoint.js";
import { UserError } from "../../common/problems.js";
import { toByteString } from "../../wire/bytes.js";
import { Rcode, rcodeName } from "../../wire/codes.js";
import { formatHost, type Name } from "../../wire/name.js";
import type { SignedMessage } from "../../wire/tsig.js";
import type { Notify } from "../events.js";
import { Replays } from "./replays.js";
import type { Request } from "./request.js";

/**
 * Calls `take` when no other change is under way, and resolves once the updates that it returns are on disk and in
 * service. The result is undefined when the server is stopping.
 */
export type ApplyUpdates = (take: () => readonly UpdateRequest[]) => Promise<readonly UpdateOutcome[] | undefined>;

interface UpdateOptions {
  readonly applyUpdates: ApplyUpdates;
  readonly notify: Notify;
  logRefusal(message: string): void;
}

const MAX_WAITING = 128;

/** Takes dynamic updates (RFC 2136). Those that arrive during one change are made together in the next. */
export class Updates {
  readonly #options: UpdateOptions;
  readonly #waiting = new Map<string, Promise<number>>();
  readonly #replays = new Replays();
  /** The updates whose turn has not come yet. */
  #batch: { readonly requests: UpdateRequest[]; readonly outcomes: ReturnType<ApplyUpdates> } | undefined;

  constructor(options: UpdateOptions) {
    this.#options = options;
  }

  /** Gives the response code. */
  async respond(request: Request, signed: SignedMessage | undefined): Promise<number> {
    const { keyName, client } = request;
    if (!keyName || !signed) return this.#refuse(request, Rcode.REFUSED, "it is not signed");
    const { message: unsigned, tsig } = signed;
    // A client that tires of waiting sends the datagram again, and its prerequisites would fail the second time.
    const identity = `${formatEndpoint(client)} ${keyName}${toByteString(unsigned)}`;
    const earlier = this.#waiting.get(identity);
    if (earlier) return earlier;
    if (this.#waiting.size >= MAX_WAITING) {
      return this.#refuse(request, Rcode.SERVFAIL, `${MAX_WAITING} updates are waiting`);
    }
    if (!this.#replays.admits(tsig)) return this.#refuse(request, Rcode.REFUSED, "it replays an earlier one");
    const outcome = this.#apply(request, unsigned, keyName).catch((error: Error) => this.#fail(request, error));
    this.#waiting.set(identity, outcome);
    return outcome.finally(() => this.#waiting.delete(identity));
  }

  async #apply(request: Request, unsigned: Uint8Array, key: Name): Promise<number> {
    const requests = this.#batch?.requests ?? [];
    const take = (): UpdateRequest[] => {
      this.#batch = undefined;
      return requests;
    };
    // A copy, since a view would take the whole of its buffer to another thread.
    const place = requests.push({ message: new Uint8Array(unsigned), key }) - 1;
    this.#batch ??= { requests, outcomes: this.#options.applyUpdates(take) };
    const outcome = (await this.#batch.outcomes)?.[place];
    if (!outcome) return Rcode.SERVFAIL;
    if (outcome.error) return this.#fail(request, new UserError(outcome.error.cause, outcome.error.remedy));
    if (outcome.rcode !== Rcode.NOERROR) return this.#refuse(request, outcome.rcode, String(outcome.reason));
    const [first, ...others] = outcome.names ?? [];
    if (first) {
      const names = `${formatHost(first)}${others.length > 0 ? ` and ${others.length} more` : ""}`;
      this.#options.notify({ kind: "info", message: `${request.sender} updated ${names}` });
    }
    return Rcode.NOERROR;
  }

  #fail(request: Request, error: Error): number {
    this.#options.notify({ kind: "error", error });
    return this.#refuse(request, Rcode.SERVFAIL, "it could not be stored"); // §3.4.2.1
  }

  #refuse({ sender }: Request, rcode: number, reason: string): number {
    this.#options.logRefusal(`${rcodeName(rcode)} for an update from ${sender}: ${reason}`);
    return rcode;
  }
}
