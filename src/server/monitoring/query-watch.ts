import { Query, RequestKind } from "../../authority/query.js";
import { mapReply } from "../../net/map-reply.js";
import type { Client } from "../../net/request.js";
import { readU16 } from "../../wire/bytes.js";
import { rcodeName, Type } from "../../wire/codes.js";
import { HEADER_BYTES } from "../../wire/message.js";
import { MessageScanner } from "../../wire/message-scanner.js";
import { Section } from "../../wire/message-writer.js";
import type { Middleware } from "../middleware.js";

export interface Exchange {
  readonly request: Uint8Array;
  readonly client: Client;
  /** The first message of the reply. Absent when there is none. */
  readonly reply?: Uint8Array;
}

const query = new Query();
const scanner = new MessageScanner();

/** Middleware that tells `watcher` of each request that reaches it, when its reply is known. */
export function watchQueries(watcher: (exchange: Exchange) => void): Middleware {
  return {
    intercept(request, client, next) {
      let isPending = query.read(request, request.length) !== RequestKind.IGNORE;
      const tell = (reply?: Uint8Array): void => {
        if (isPending) watcher({ request, client, reply });
        isPending = false;
      };
      const passOn = (message: Uint8Array): Uint8Array => {
        tell(message);
        return message;
      };
      return mapReply(next(request, client), passOn, tell);
    },
  };
}

/** A reply's whole response code. */
export function rcodeOf(reply: Uint8Array | undefined): number | undefined {
  if (!reply || reply.length < HEADER_BYTES) return undefined;
  // RFC 6891 §6.1.3: the upper bits are in the OPT record's TTL.
  const hasOpt = readU16(reply, Section.ADDITIONAL) > 0 && scanner.begin(reply).find(Type.OPT);
  return (hasOpt ? (scanner.ttl >>> 24) << 4 : 0) | (reply[3] & 0xf);
}

/** The mnemonic of a response code, or NONE for no reply. */
export function outcomeName(rcode: number | undefined): string {
  return rcode === undefined ? "NONE" : rcodeName(rcode);
}

export function outcomeOf(reply: Uint8Array | undefined): string {
  return outcomeName(rcodeOf(reply));
}
