import type { Packet } from "dns-packet";
import { reading } from "../api/input.js";
import { UserError } from "../common/problems.js";
import { MAX_HEADER_RCODE } from "../wire/empty-reply.js";
import type { Message } from "../wire/message.js";
import { MAX_MESSAGE_BYTES } from "../wire/message.js";
import { readRcode } from "./input.js";
import { encodePacket, encodeRecord } from "./packet-record.js";
import type { HandlerReply } from "./types.js";

const OPCODE_SHIFT = 11;

/** Fills in what the reply leaves out from the request. Throws an InputError when it cannot be sent as it was meant. */
export function encodeHandlerReply(
  reply: NonNullable<HandlerReply>,
  echo: Partial<Message>,
  questions: Packet["questions"],
): Uint8Array {
  return reading("handler", () => {
    if (typeof reply !== "object" || Array.isArray(reply)) {
      throw new UserError("the reply is neither a packet nor bytes", "return an object such as { answers: [...] }");
    }
    const bytes = reply instanceof Uint8Array ? reply : encodeReply({ questions, ...reply }, echo);
    if (bytes.length <= MAX_MESSAGE_BYTES) return bytes;
    throw new UserError(`the reply has ${bytes.length} bytes`, `keep it to ${MAX_MESSAGE_BYTES}`);
  });
}

function encodeReply(packet: Packet & { rcode?: string | number }, echo: Partial<Message>): Uint8Array {
  const { id = echo.id, flags = (echo.flags ?? 0) | ((echo.opcode ?? 0) << OPCODE_SHIFT) } = packet;
  // dns-packet reads `rcode` from a message, but writes only `flags`.
  const rcode = packet.rcode === undefined ? 0 : readRcode(packet.rcode);
  if (rcode > MAX_HEADER_RCODE) {
    throw new UserError(`the code ${packet.rcode} needs an OPT record`, "add one with `extendedRcode`, or use a fault");
  }
  const word = rcode === 0 ? flags : (flags & ~MAX_HEADER_RCODE) | rcode;
  const bytes = encodePacket({ ...packet, type: "response", id, flags: word });
  for (const section of [packet.answers, packet.authorities, packet.additionals]) section?.forEach(encodeRecord);
  return bytes;
}
