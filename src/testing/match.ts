import { z } from "zod";
import { checkerFor, reading, refusal, type Shape } from "../api/input.js";
import type { CodePoints } from "../wire/codes.js";
import { parseName } from "../wire/name.js";
import { formatType } from "../wire/rdata/registry.js";
import { readNamePattern, readType } from "./input.js";
import type { LoggedQuery, QueryMatch, QueryTransport } from "./types.js";

export type Matcher = (query: LoggedQuery) => boolean;

export const MATCH_SHAPE: Shape<QueryMatch> = { name: z.string(), type: z.string(), transport: z.string() };
const checkMatch = checkerFor<QueryMatch>(MATCH_SHAPE);
const TRANSPORTS: readonly QueryTransport[] = ["udp", "tcp", "tls", "https", "quic", "mdns"];

/** Throws an InputError about `what`. */
export function matcherFor(what: string, match: QueryMatch, codePoints: CodePoints): Matcher {
  checkMatch(what, match);
  const { name, type, transport } = match;
  if (transport !== undefined && !TRANSPORTS.includes(transport)) {
    throw refusal(what, `"${transport}" is not a transport`, `use one of ${TRANSPORTS.join(", ")}`);
  }
  const fitsName = reading(what, () => readNamePattern(name));
  const mnemonic = type === undefined ? type : reading(what, () => formatType(readType(type, codePoints), codePoints));
  return (query) =>
    (transport === undefined || query.transport === transport) &&
    (mnemonic === undefined || query.type === mnemonic) &&
    (name === undefined || (query.name !== undefined && fitsName(parseName(query.name))));
}

/** As `matcherFor`, for a rule that changes replies. */
export function unicastMatcherFor(what: string, match: QueryMatch, codePoints: CodePoints): Matcher {
  const matcher = matcherFor(what, match, codePoints);
  if (match.transport !== "mdns") return matcher;
  throw refusal(what, "mDNS replies cannot be changed", "name another transport, or change the records");
}
