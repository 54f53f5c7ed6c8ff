// The rules for the addresses of listeners, which hold in the configuration and on the command line alike.
import { type Endpoint, parseEndpoint } from "../common/endpoint.js";
import { UserError } from "../common/problems.js";

export const DEFAULT_ADMIN_ENDPOINT: Endpoint = { address: "127.0.0.1", port: 5380 };

/** A port alone is on loopback. */
export function parseAdminEndpoint(text: string): Endpoint {
  const { address, port } = DEFAULT_ADMIN_ENDPOINT;
  return parseEndpoint(/^\d+$/.test(text) ? `${address}:${text}` : text, port);
}

/** For DoT and DoQ. */
export function parseEncryptedEndpoint(text: string): Endpoint {
  const endpoint = parseEndpoint(text, 853);
  // RFC 7858 §3.1, RFC 9250 §4.1.1
  if (endpoint.port === 53) throw new UserError("port 53 is only for unencrypted DNS", "use port 853");
  return endpoint;
}
