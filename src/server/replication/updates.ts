import type { ZoneUpdate } from "../../authority/policy.js";
import { planUpdate } from "../../authority/update/plan.js";
import { UpdateRefusal } from "../../authority/update/refusal.js";
import type { Snapshot } from "../../build/snapshot.js";
import { formatEndpoint } from "../../common/endpoint.js";
import { InputError } from "../../common/problems.js";
import { toByteString } from "../../wire/bytes.js";
import { Rcode, rcodeName } from "../../wire/codes.js";
import { WireError } from "../../wire/errors.js";
import { decodeMessage } from "../../wire/message-codec.js";
import { formatHost, type Name } from "../../wire/name.js";
import type { SignedMessage } from "../../wire/tsig.js";
import type { Notify } from "../events.js";
import { Replays } from "./replays.js";
import type { Request } from "./request.js";

/**
 * Calls `plan` when no other change is under way, and resolves once what it returns is on disk and in service. The
 * result is undefined when the server is stopping.
 */
export type ApplyUpdate = (plan: (snapshot: Snapshot) => ZoneUpdate) => Promise<ZoneUpdate | undefined>;

interface UpdateOptions {
  readonly applyUpdate: ApplyUpdate;
  readonly notify: Notify;
  logRefusal(message: string): void;
}

const MAX_WAITING = 128;

/** Takes dynamic updates (RFC 2136), one after another. */
export class Updates {
  readonly #options: UpdateOptions;
  readonly #waiting = new Map<string, Promise<number>>();
  readonly #replays = new Replays();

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
    const outcome = this.#apply(request, unsigned, keyName).catch((thrown: Error) => this.#explain(request, thrown));
    this.#waiting.set(identity, outcome);
    return outcome.finally(() => this.#waiting.delete(identity));
  }

  async #apply(request: Request, unsigned: Uint8Array, key: Name): Promise<number> {
    const message = decodeMessage(unsigned);
    const update = await this.#options.applyUpdate((snapshot) => planUpdate(snapshot, message, key));
    if (!update) return Rcode.SERVFAIL;
    const [first, ...others] = update.names.keys();
    if (first) {
      const names = `${formatHost(first)}${others.length > 0 ? ` and ${others.length} more` : ""}`;
      this.#options.notify({ kind: "info", message: `${request.sender} updated ${names}` });
    }
    return Rcode.NOERROR;
  }

  #explain(request: Request, thrown: Error): number {
    if (thrown instanceof UpdateRefusal) return this.#refuse(request, thrown.rcode, thrown.message);
    if (thrown instanceof WireError) return this.#refuse(request, Rcode.FORMERR, thrown.message);
    if (thrown instanceof InputError) {
      const cause = thrown.problems.find(({ severity }) => severity === "error")?.cause;
      return this.#refuse(request, Rcode.REFUSED, String(cause));
    }
    this.#options.notify({ kind: "error", error: thrown });
    return this.#refuse(request, Rcode.SERVFAIL, "it could not be stored"); // §3.4.2.1
  }

  #refuse({ sender }: Request, rcode: number, reason: string): number {
    this.#options.logRefusal(`${rcodeName(rcode)} for an update from ${sender}: ${reason}`);
    return rcode;
  }
}
