import type { z } from "zod";
import { Fault } from "../../common/problems.js";
import { formatAddress, parseAddress } from "../../wire/address.js";
import {
  duration,
  hostName,
  keyChoice,
  list,
  listToken,
  mapping,
  matching,
  refuse,
  scalar,
  text,
} from "../schema-parts.js";

const resolverEndpoint = scalar((written) => {
  const address = parseAddress(written);
  if (address) return formatAddress(address);
  if (/^[a-z]+:\/\/[!-~]+$/.test(written) && URL.canParse(written)) return written;
  throw new Fault(
    `"${written}" is neither an IP address nor a URL`,
    "write it like 198.51.100.1 or https://HOST/dns-query",
  );
});

export const schema = mapping({
  id: matching(/^[!-~]{1,255}$/, "a resolver id", "use ASCII without spaces, like odar:resolver:example-1").describe(
    "The resolver's stable identifier.",
  ),
  name: hostName.describe("The resolver's host name."),
  operator: text.describe("Who runs the resolver."),
  endpoints: list(resolverEndpoint).describe("IP addresses and URLs. Each address gets records in its reverse zone."),
  alpn: list(listToken).default([]).describe("TLS application protocols, such as h2."),
  key: keyChoice.optional().describe("The operator's key, which signs the object."),
  suffix: hostName.optional().describe("The domain that holds in-addr and ip6. The default is arpa."),
  ttl: duration.optional().describe("The TTL of its records."),
}).superRefine(({ endpoints }, context) => {
  if (!endpoints.some(parseAddress)) {
    refuse(context, ["endpoints"], "no endpoint is an IP address", "add the addresses that clients look up");
  }
});

export type OdarResolver = z.output<typeof schema>;
