import { isIP } from "node:net";
import { UserError } from "./problems.js";

export interface Endpoint {
  /** An IPv4 or IPv6 address, never a host name. */
  readonly address: string;
  readonly port: number;
}

export const DNS_PORT = 53;

/** Reads `ADDR:PORT` or `[IPV6]:PORT`. With a default port, the address alone will do. */
export function parseEndpoint(text: string, defaultPort?: number): Endpoint {
  const match = isIP(text) ? undefined : /^(?:\[(.+)\]|([^:]+))(?::(\d+))?$/.exec(text);
  const address = match ? (match[1] ?? match[2]) : text;
  const port = match?.[3] === undefined ? defaultPort : Number(match[3]);
  if (!isIP(address) || port === undefined || port > 65535) {
    throw new UserError(`"${text}" is not an IP address and port`, "write it like 127.0.0.1:5300 or [::1]:5300");
  }
  return { address, port };
}

export function formatEndpoint({ address, port }: Endpoint): string {
  return address.includes(":") ? `[${address}]:${port}` : `${address}:${port}`;
}

/** Loopback and unprivileged: publishing to a network is the operator's decision. */
export const DEFAULT_DNS_ENDPOINT: Endpoint = { address: "127.0.0.1", port: 5300 };

export function isWildcardAddress(address: string): boolean {
  return /^[0.:]+$/.test(address);
}

/** Where this machine reaches its own listener. */
export function reachable({ address, port }: Endpoint): Endpoint {
  return { address: isWildcardAddress(address) ? (address.includes(":") ? "::1" : "127.0.0.1") : address, port };
}
