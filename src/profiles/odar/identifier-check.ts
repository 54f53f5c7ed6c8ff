// The authoritative side of ODAR's resolver identifier (sections 6.3.3 and 8.1 of the draft).
import type { Snapshot } from "../../build/snapshot.js";
import type { Clock } from "../../common/clock.js";
import { RateLimiter } from "../../common/rate-limiter.js";
import type { Client, Reply, RequestHandler } from "../../net/request.js";
import type { Middleware } from "../../server/middleware.js";
import { ByteWriter, toByteString } from "../../wire/bytes.js";
import { Flag, Opcode, Rcode } from "../../wire/codes.js";
import { WireError } from "../../wire/errors.js";
import type { Message } from "../../wire/message.js";
import { decodeMessage, encodeMessage } from "../../wire/message-codec.js";
import type { AddressStatus } from "./address-status.js";
import { type CheckSettings, StatusFinder } from "./status-finder.js";

interface Refusal {
  readonly rcode: number;
  readonly flags?: number;
  /** An extended error (RFC 8914 §4). */
  readonly error?: readonly [infoCode: number, text: string];
}

const EXTENDED_ERROR = 15;
const [PROHIBITED, NETWORK_ERROR] = [18, 23];
const UDP_SIZE = 1232;

const FALSE: Refusal = { rcode: Rcode.REFUSED, error: [PROHIBITED, "false resolver-id"] };
const REVOKED: Refusal = { rcode: Rcode.REFUSED, error: [PROHIBITED, "revoked resolver-id"] };
const OVER_LIMIT: Refusal = { rcode: Rcode.REFUSED, error: [PROHIBITED, "resolver-id over its rate limit"] };
const UNDECIDED: Refusal = { rcode: Rcode.SERVFAIL, error: [NETWORK_ERROR, "resolver-id not checked"] };
const USE_TCP: Refusal = { rcode: Rcode.NOERROR, flags: Flag.TC };

/** Does nothing unless the Snapshot's settings turn it on. */
export function identifierCheck({ clock }: { readonly clock: Clock }): Middleware {
  const limiter = new RateLimiter(clock, 1000);
  let check: IdentifierCheck | undefined;
  return {
    publish(snapshot: Snapshot) {
      const settings = snapshot.settings["identifier-check"];
      check?.finder.close();
      check = settings && new IdentifierCheck(settings, new StatusFinder(snapshot, settings, clock), limiter);
    },
    intercept: (request, client, next) => (check ? check.intercept(request, client, next) : next(request, client)),
    close: () => check?.finder.close(),
  };
}

class IdentifierCheck {
  readonly finder: StatusFinder;
  readonly #settings: CheckSettings;
  readonly #limiter: RateLimiter;

  constructor(settings: CheckSettings, finder: StatusFinder, limiter: RateLimiter) {
    this.finder = finder;
    this.#settings = settings;
    this.#limiter = limiter;
  }

  intercept(request: Uint8Array, client: Client, next: RequestHandler): Reply | Promise<Reply> {
    const query = readQuery(request);
    const claims = query?.edns?.options.filter(({ code }) => code === this.#settings.option) ?? [];
    if (!query || claims.length === 0) return next(request, client);
    if (claims.length > 1) return refuse(query, client, FALSE);
    const answer = (status: AddressStatus | undefined): Reply | Promise<Reply> => {
      const refusal = status ? this.#judge(toByteString(claims[0].data), status, client) : UNDECIDED;
      return refusal ? refuse(query, client, refusal) : next(request, client);
    };
    const status = this.finder.of(client.address);
    return status instanceof Promise ? status.then(answer) : answer(status);
  }

  #judge(id: string, { holders, revokedIds }: AddressStatus, { transport }: Client): Refusal | undefined {
    if (revokedIds.includes(id)) return REVOKED;
    const holder = holders.find((each) => each.id === id);
    if (!holder) return FALSE;
    // Anyone can publish any id for their own address, or forge a UDP source. Neither may use up the owner's allowance.
    const isUdp = transport === "udp";
    const limit = this.#settings["rate-limit"];
    if (limit === 0 || this.#limiter.admits(`${isUdp} ${holder.key} ${id}`, limit)) return undefined;
    return isUdp ? USE_TCP : OVER_LIMIT;
  }
}

/** Undefined for whatever is not a plain query: the authority has its own answers to those. */
function readQuery(request: Uint8Array): Message | undefined {
  try {
    const message = decodeMessage(request);
    const { flags, opcode, questions, edns } = message;
    return !(flags & Flag.QR) && opcode === Opcode.QUERY && questions.length === 1 && edns?.version === 0
      ? message
      : undefined;
  } catch (thrown) {
    if (thrown instanceof WireError) return undefined;
    throw thrown;
  }
}

function refuse(query: Message, { cookie }: Client, { rcode, flags = 0, error }: Refusal): Uint8Array {
  const { id, flags: asked, questions, edns } = query;
  const options = error
    ? [{ code: EXTENDED_ERROR, data: new ByteWriter().u16(error[0]).byteString(error[1]).view() }]
    : [];
  return encodeMessage({
    id,
    rcode,
    flags: Flag.QR | flags | (asked & (Flag.RD | Flag.CD)),
    questions,
    edns: {
      version: 0,
      udpSize: UDP_SIZE,
      dnssecOk: edns?.dnssecOk ?? false,
      options: cookie ? [cookie, ...options] : options,
    },
  });
}
