import type { NotifyTarget } from "../authority/policy.js";
import type { Clock } from "../common/clock.js";
import { formatEndpoint } from "../common/endpoint.js";
import { Class, Flag, Opcode, Type } from "../wire/codes.js";
import type { Message } from "../wire/message.js";
import type { ResourceRecord } from "../wire/record.js";
import { withDeadline } from "./deadline.js";
import { ClientRequest } from "./request.js";
import { askByDatagram } from "./udp.js";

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
  const read = (datagram: Uint8Array): Message => query.read(datagram);
  return withDeadline(formatEndpoint(target), { timeout: TIMEOUT, signal }, (finished, wait) =>
    askByDatagram({ host: address, port, source }, { bytes: query.bytes, read, retries: [] }, finished, wait),
  );
}
