import { Query, RequestKind } from "../../authority/query.js";
import type { Clock } from "../../common/clock.js";
import { RateLimiter } from "../../common/rate-limiter.js";
import type { Client, Reply, RequestHandler } from "../../net/request.js";
import { toByteString } from "../../wire/bytes.js";
import { Flag, Opcode, Rcode } from "../../wire/codes.js";
import type { ReplyFields } from "../../wire/empty-reply.js";
import { emptyReply, InfoCode } from "../../wire/empty-reply.js";
import { encodeMessage } from "../../wire/message-codec.js";
import type { RequestMiddleware } from "../hooks.js";
import type { AddressStatus } from "./address-status.js";
import type { CheckSettings } from "./settings.js";
import { StatusFinder } from "./status-finder.js";
import type { OdarSummary } from "./summary.js";

type Refusal = Omit<ReplyFields, "udpSize">;
const FALSE: Refusal = { rcode: Rcode.REFUSED, extendedError: [InfoCode.PROHIBITED, "false resolver-id"] };
const REVOKED: Refusal = { rcode: Rcode.REFUSED, extendedError: [InfoCode.PROHIBITED, "revoked resolver-id"] };
const OVER_LIMIT: Refusal = {
  rcode: Rcode.REFUSED,
  extendedError: [InfoCode.PROHIBITED, "resolver-id over its rate limit"],
};
const UNDECIDED: Refusal = {
  rcode: Rcode.SERVFAIL,
  extendedError: [InfoCode.NETWORK_ERROR, "resolver-id not checked"],
};
const USE_TCP: Refusal = { rcode: Rcode.NOERROR, flags: Flag.TC };

/** Does nothing while the settings leave it off. */
export function identifierCheck(clock: Clock): RequestMiddleware<OdarSummary, { "identifier-check"?: CheckSettings }> {
  const limiter = new RateLimiter(clock, 1000);
  let check: IdentifierCheck | undefined;
  return {
    publish(inService) {
      const { "identifier-check": settings, "udp-size": udpSize } = inService.settings;
      check?.finder.close();
      check =
        settings &&
        new IdentifierCheck({ ...settings, udpSize }, new StatusFinder(inService, settings, clock), limiter);
    },
    intercept: (request, client, next) => (check ? check.intercept(request, client, next) : next(request, client)),
    close: () => check?.finder.close(),
  };
}

type Settings = CheckSettings & Pick<ReplyFields, "udpSize">;

class IdentifierCheck {
  readonly finder: StatusFinder;
  readonly #settings: Settings;
  readonly #limiter: RateLimiter;

  constructor(settings: Settings, finder: StatusFinder, limiter: RateLimiter) {
    this.finder = finder;
    this.#settings = settings;
    this.#limiter = limiter;
  }

  intercept(request: Uint8Array, client: Client, next: RequestHandler): Reply | Promise<Reply> {
    const query = new Query();
    query.read(request, request.length);
    const claims =
      query.opcode === Opcode.QUERY && query.hasQuestion && query.kind !== RequestKind.MALFORMED
        ? query.optionValues(this.#settings.option)
        : [];
    if (claims.length === 0) return next(request, client);
    const refuse = (refusal: Refusal): Uint8Array =>
      encodeMessage(emptyReply(query, { ...refusal, udpSize: this.#settings.udpSize, cookie: client.cookie }));
    if (claims.length > 1) return refuse(FALSE);
    const answer = (status: AddressStatus | undefined): Reply | Promise<Reply> => {
      const refusal = status ? this.#judge(toByteString(claims[0]), status, client) : UNDECIDED;
      return refusal ? refuse(refusal) : next(request, client);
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
