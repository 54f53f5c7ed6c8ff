// Replies that the zones do not make.

import type { RequestKind } from "../authority/query.js";
import { Query } from "../authority/query.js";
import { Class, Flag, Rcode, Type } from "../wire/codes.js";
import { emptyReply } from "../wire/empty-reply.js";
import type { Message, Question } from "../wire/message.js";
import { encodeMessage } from "../wire/message-codec.js";
import { ROOT } from "../wire/name.js";

/** What can be told of a request, however malformed. */
export interface Heading {
  readonly kind: RequestKind;
  readonly question?: Question;
  /** A reply with no records. */
  reply(rcode?: number, flags?: number): Partial<Message>;
}

/** `role` is the flag that says what kind of server replies. */
export function headingOf(request: Uint8Array, udpSize: number | undefined, role: number = Flag.AA): Heading {
  const query = new Query();
  return {
    kind: query.read(request, request.length),
    question: query.question,
    reply: (rcode = Rcode.NOERROR, flags = 0) => emptyReply(query, { rcode, flags: role | flags, udpSize }),
  };
}

/** Its header and question are sound, so that a client takes it for the reply and reads on. */
export function malformedReply({ reply, question }: Heading): Uint8Array {
  const answer = { name: question?.name ?? ROOT, type: Type.A, class: Class.IN, ttl: 0, rdata: new Uint8Array() };
  // The cut is in the TTL, since some parsers overlook missing RDATA.
  return encodeMessage({ ...reply(), edns: undefined, answers: [answer] }).subarray(0, -4);
}
