// getaddrinfo(3) as glibc has it, with one name server, no hosts file and no search list.

import { ADDRCONFIG, ALL, V4MAPPED } from "node:dns";
import type { Resolver } from "node:dns/promises";
import { isIP } from "node:net";
import { inSystemOrder, ownAddresses } from "./address-order.js";
import { outcomeOf, systemError } from "./system-error.js";

export interface AddressRequest {
  readonly hostname: string;
  readonly family: number;
  readonly hints: number;
  readonly order: string;
}

const MAX_HOSTNAME_LENGTH = 255;
const FIRST_FAMILY: Readonly<Record<string, number>> = { ipv4first: 4, ipv6first: 6 };

/** Rejects as `dns.lookup` does. */
export async function addressesFor(resolver: Resolver, request: AddressRequest): Promise<string[]> {
  const { hostname, hints, order } = request;
  const failure = (name: string): Error => systemError(name, "getaddrinfo", hostname);
  if (hostname.length > MAX_HOSTNAME_LENGTH) throw failure("EINVAL");
  const family = hints & ADDRCONFIG ? configuredFamily(request.family) : request.family;
  if (family === undefined || !isHostName(hostname)) throw failure("EAI_NONAME");

  const errors: NodeJS.ErrnoException[] = [];
  const none = (error: NodeJS.ErrnoException): string[] => {
    errors.push(error);
    return [];
  };
  const [ipv4, ipv6] = await Promise.all([
    family === 6 ? [] : resolver.resolve4(hostname).catch(none),
    family === 4 ? [] : resolver.resolve6(hostname).catch(none),
  ]);
  const wantsMapped = family === 6 && hints & V4MAPPED && (hints & ALL || ipv6.length === 0);
  const mapped = wantsMapped ? (await resolver.resolve4(hostname).catch(none)).map((each) => `::ffff:${each}`) : [];
  const addresses = await inSystemOrder([...ipv4, ...ipv6, ...mapped]);
  if (addresses.length === 0) {
    // A CNAME that leads to no address of the type is no error to c-ares.
    const endsInCname = errors.length === 0;
    throw failure(endsInCname ? (family === 4 ? "EAI_NODATA" : "EAI_NONAME") : outcomeOf(errors));
  }
  const isFirst = (address: string): number => Number(isIP(address) === FIRST_FAMILY[order]);
  return addresses.sort((a, b) => isFirst(b) - isFirst(a));
}

/** glibc asks for no other names. Those beyond ASCII are turned into such a name first. */
function isHostName(name: string): boolean {
  return /^(?!-)[\w.\u0080-\uffff-]+$/.test(name);
}

/** ADDRCONFIG leaves out a family in which the machine has no address but the usual one for loopback. */
function configuredFamily(wanted: number): number | undefined {
  const families = [...new Set(ownAddresses().map(({ address }) => isIP(address)))];
  if (wanted === 0) return families.length === 1 ? families[0] : 0;
  return families.includes(wanted) ? wanted : undefined;
}
