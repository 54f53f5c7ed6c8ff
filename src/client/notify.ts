import { createSocket } from "node:dgram";
import { isIPv6 } from "node:net";
import type { NotifyTarget } from "../authority/policy.js";
import type { Clock } from "../common/clock.js";
import { formatEndpoint } from "../common/endpoint.js";
import { NetworkError } from "../common/remote.js";
import { Class, Flag, Opcode, Type } from "../wire/codes.js";
import type { Message } from "../wire/message.js";
import type { ResourceRecord } from "../wire/record.js";
import { type Wait, withDeadline } from "./deadline.js";
import { ClientRequest } from "./request.js";

const TIMEOUT = 2000;

/** Sends one NOTIFY datagram (RFC 1996 §3.7). Rejects with a NetworkError or the signal's reason. */
export async function sendNotify(
  target: NotifyTarget,
  soa: ResourceRecord,
  clock: Clock,
  signal: AbortSignal,
): Promise<Message> {
  const { address, port, key, source } = target;
  const questions = [{ name: soa.name, type: Type.SOA, class: Class.IN }];
  const answers = [{ ...soa, class: Class.IN }];
  const query = new ClientRequest({ opcode: Opcode.NOTIFY, flags: Flag.AA, questions, answers }, { key, clock });
  const exchange = (finished: AbortSignal, { setAside }: Wait): Promise<Message> =>
    new Promise((resolve, reject) => {
      const socket = createSocket({ type: isIPv6(address) ? "udp6" : "udp4", signal: finished });
      socket.on("error", reject);
      socket.on("listening", () => finished.aborted || socket.connect(port, address));
      socket.on("connect", () => finished.aborted || socket.send(query.bytes));
      socket.on("message", (datagram) => {
        try {
          resolve(query.read(datagram));
        } catch (thrown) {
          // RFC 8945 §5.4: it may be forged, so the wait goes on.
          if (thrown instanceof NetworkError) setAside(thrown);
          else reject(thrown);
        }
      });
      socket.bind({ address: source, exclusive: true });
    });
  return withDeadline(formatEndpoint(target), { timeout: TIMEOUT, signal }, exchange);
}
