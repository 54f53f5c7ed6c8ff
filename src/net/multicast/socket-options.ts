// The Linux socket options (ip(7), socket(7)) that node:dgram lacks. It names an IPv4 interface only by an address,
// and cannot tell which interface a packet came from.
import type { Socket } from "node:dgram";

const SOL_SOCKET = 1;
const SO_BINDTODEVICE = 25;
const IPPROTO_IP = 0;
const IP_ADD_MEMBERSHIP = 35;
const IP_MULTICAST_ALL = 49;

/** Each takes a bound IPv4 socket, and gives false if the option could not be set. */
export interface SocketOptions {
  /** Otherwise the socket gets the group's packets from every interface on which any program has joined it. */
  confineToMemberships(socket: Socket): boolean;
  join(socket: Socket, group: Uint8Array, device: string): boolean;
  bindToDevice(socket: Socket, device: string): boolean;
}

const UNAVAILABLE: SocketOptions = { confineToMemberships: () => false, join: () => false, bindToDevice: () => false };

/** Without the optional package koffi, every option fails. */
export async function loadSocketOptions(): Promise<SocketOptions> {
  if (process.platform !== "linux") return UNAVAILABLE;
  try {
    const libc = (await import("koffi")).default.load(null);
    const setsockopt = libc.func("int setsockopt(int, int, int, const void *, unsigned int)");
    const indexOf = libc.func("unsigned int if_nametoindex(const char *)");
    const set = (socket: Socket, level: number, option: number, value: Uint8Array): boolean => {
      const descriptor = descriptorOf(socket);
      return typeof descriptor === "number" && setsockopt(descriptor, level, option, value, value.length) === 0;
    };
    const int = (value: number): Uint8Array => new Uint8Array(Int32Array.of(value).buffer);
    return {
      confineToMemberships: (socket) => set(socket, IPPROTO_IP, IP_MULTICAST_ALL, int(0)),
      // struct ip_mreqn: the group, an address that is left empty, and the interface's index.
      join: (socket, group, device) =>
        set(socket, IPPROTO_IP, IP_ADD_MEMBERSHIP, Buffer.concat([group, int(0), int(indexOf(device))])),
      bindToDevice: (socket, device) => set(socket, SOL_SOCKET, SO_BINDTODEVICE, Buffer.from(device)),
    };
  } catch {
    return UNAVAILABLE;
  }
}

/** node:dgram has no public way to it. */
function descriptorOf(socket: Socket): unknown {
  const state = Object.getOwnPropertySymbols(socket).find(({ description }) => description === "state symbol");
  return state && Reflect.get(socket, state)?.handle?.fd;
}
