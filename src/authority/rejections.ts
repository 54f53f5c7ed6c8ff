import { Class, Opcode, Rcode, Type } from "../wire/codes.js";
import { InfoCode } from "../wire/empty-reply.js";
import { Cookie } from "./abuse/cookies.js";
import { type Query, RequestKind } from "./query.js";

/** A reply that needs no zone data. */
export interface Rejection {
  readonly rcode: number;
  /** The INFO-CODE of an extended error (RFC 8914 §4). */
  readonly reason?: number;
}

export const NO_SUCH_ZONE: Rejection = { rcode: Rcode.REFUSED, reason: InfoCode.NOT_AUTHORITATIVE };
/** RFC 8914 §4.25. */
export const ZONE_UNAVAILABLE: Rejection = { rcode: Rcode.SERVFAIL, reason: InfoCode.INVALID_DATA };
const MALFORMED: Rejection = { rcode: Rcode.FORMERR };
const BAD_VERSION: Rejection = { rcode: Rcode.BADVERS };
const COOKIE_ALONE: Rejection = { rcode: Rcode.NOERROR };
const BAD_COOKIE: Rejection = { rcode: Rcode.BADCOOKIE };
const UNKNOWN_KEY: Rejection = { rcode: Rcode.NOTAUTH };
const NOT_IMPLEMENTED: Rejection = { rcode: Rcode.NOTIMP, reason: InfoCode.NOT_SUPPORTED };
const PROHIBITED: Rejection = { rcode: Rcode.REFUSED, reason: InfoCode.PROHIBITED };
const OTHER_CLASS: Rejection = { rcode: Rcode.REFUSED, reason: InfoCode.NOT_SUPPORTED };

/** RFC 6895 §3.1: from here to ANY, types name no data. */
const FIRST_META_TYPE = 128;

/** Why the query gets no look-up, if it does not. */
export function rejectionOf(query: Query, cookie: Cookie): Rejection | undefined {
  const { opcode, type } = query;
  if (query.kind === RequestKind.MALFORMED || cookie === Cookie.MALFORMED) return MALFORMED;
  if (query.ednsVersion !== 0) return BAD_VERSION; // RFC 6891 §6.1.3
  if (opcode === Opcode.NOTIFY || opcode === Opcode.UPDATE) return query.hasQuestion ? PROHIBITED : MALFORMED;
  if (opcode !== Opcode.QUERY) return NOT_IMPLEMENTED;
  if (query.hasTsig) return UNKNOWN_KEY; // RFC 8945 §5.2.1
  if (!query.hasQuestion) return withoutQuestion(cookie);
  if (query.isTransfer) return PROHIBITED;
  if (type === Type.OPT || type === Type.TSIG) return MALFORMED;
  if (type >= FIRST_META_TYPE && type < Type.ANY) return NOT_IMPLEMENTED;
  return query.class === Class.IN || query.class === Class.ANY ? undefined : OTHER_CLASS;
}

/** RFC 7873 §5.4. The cookie counts as absent when cookies are off. */
function withoutQuestion(cookie: Cookie): Rejection {
  if (cookie === Cookie.ABSENT) return MALFORMED;
  return cookie === Cookie.INVALID ? BAD_COOKIE : COOKIE_ALONE;
}
