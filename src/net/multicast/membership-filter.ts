// Linux hands an IPv4 socket the group's packets from every interface on which any program has joined it, and
// node:dgram can neither stop that nor tell which interface a packet came from. IP_MULTICAST_ALL stops it (ip(7)).
import type { Socket } from "node:dgram";

const IPPROTO_IP = 0;
const IP_MULTICAST_ALL = 49;

/** Confines a bound socket to its own memberships. False if that could not be done. */
export type MembershipFilter = (socket: Socket) => boolean;

/** Without the optional package koffi, the filter always fails. */
export async function loadMembershipFilter(): Promise<MembershipFilter> {
  if (process.platform !== "linux") return () => false;
  try {
    const { default: koffi } = await import("koffi");
    const setsockopt = koffi.load(null).func("int setsockopt(int, int, int, const void *, unsigned int)");
    const off = new Int32Array(1);
    return (socket) => {
      // node:dgram has no public way to a socket's descriptor.
      const state = Object.getOwnPropertySymbols(socket).find(({ description }) => description === "state symbol");
      const descriptor: unknown = state && Reflect.get(socket, state)?.handle?.fd;
      return (
        typeof descriptor === "number" &&
        setsockopt(descriptor, IPPROTO_IP, IP_MULTICAST_ALL, off, off.byteLength) === 0
      );
    };
  } catch {
    return () => false;
  }
}
