// Replies that the zones do not make.
import { Query, RequestKind } from "../authority/query.js";
import { Class, Flag, Type } from "../wire/codes.js";
import { HEADER_BYTES, type Message, type Question } from "../wire/message.js";
import { encodeMessage } from "../wire/message-codec.js";
import { nameAt, ROOT } from "../wire/name.js";

/** The largest response code that fits in the header. */
export const MAX_HEADER_RCODE = 0xf;
const PLAIN_EDNS = { version: 0, udpSize: 1232, dnssecOk: false, options: [] };

/** What can be told of a request, however malformed. */
export interface Heading {
  readonly kind: RequestKind;
  readonly question?: Question;
  /** The fields that every reply to it has. */
  readonly echo: Partial<Message>;
}

const reader = new Query();

export function headingOf(request: Uint8Array): Heading {
  const kind = reader.read(request, request.length);
  if (kind === RequestKind.IGNORE) return { kind, echo: {} };
  const { id, opcode, flags, type, hasQuestion, hasEdns, dnssecOk } = reader;
  const questions = hasQuestion ? [{ name: nameAt(request, HEADER_BYTES), type, class: reader.class }] : [];
  const edns = hasEdns ? { ...PLAIN_EDNS, dnssecOk } : undefined;
  const echo = { id, opcode, flags: Flag.QR | Flag.AA | (flags & (Flag.RD | Flag.CD)), questions, edns };
  return { kind, question: questions.at(0), echo };
}

export function emptyReply({ echo }: Heading, rcode: number, flags = 0): Uint8Array {
  // RFC 6891 §6.1.3: the upper bits of the code need an OPT record, asked for or not.
  const edns = echo.edns ?? (rcode > MAX_HEADER_RCODE ? PLAIN_EDNS : undefined);
  return encodeMessage({ ...echo, rcode, flags: (echo.flags ?? 0) | flags, edns });
}

/** Its header and question are sound, so that a client takes it for the reply and reads on. */
export function malformedReply({ echo, question }: Heading): Uint8Array {
  const answer = { name: question?.name ?? ROOT, type: Type.A, class: Class.IN, ttl: 0, rdata: new Uint8Array() };
  // The cut is in the TTL, since some parsers overlook missing RDATA.
  return encodeMessage({ ...echo, edns: undefined, answers: [answer] }).subarray(0, -4);
}
