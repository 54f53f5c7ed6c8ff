import type { AuthorityData } from "../../authority/authority.js";
import type { Endpoint } from "../../common/endpoint.js";
import type { Zone } from "../../zone/zone.js";
import { CLOSE, type Reply, reportFailure, type Service } from "../request.js";

/** A way of serving UDP. */
export interface UdpEngine {
  readonly description: string;
  /** Throws the system's error. The port is not 0. */
  bind(endpoint: Endpoint): Promise<void>;
  /** Called once, after every endpoint is bound. */
  start(): Promise<void>;
  publish(data: AuthorityData): Promise<void>;
  replace(zones: ReadonlyMap<number, Zone>): Promise<void>;
  close(): Promise<void>;
}

/** Room for a burst, or for a pause to collect garbage. The system may grant less. */
export const RECEIVE_BUFFER_BYTES = 4 * 2 ** 20;

// Echo, daytime, quote, chargen and time reply to anything, so a forged query could start an endless exchange.
const UNANSWERABLE_PORTS = [0, 7, 13, 17, 19, 37];

export function isAnswerablePort(port: number): boolean {
  return port >= 1024 || !UNANSWERABLE_PORTS.includes(port);
}

/** Sends each message of a reply as a datagram. */
export async function sendDatagrams(
  pending: Reply | Promise<Reply>,
  service: Service,
  send: (message: Uint8Array) => void,
): Promise<void> {
  try {
    const reply = await pending;
    if (reply === undefined || reply === CLOSE) return;
    for await (const message of reply instanceof Uint8Array ? [reply] : reply) send(message);
  } catch (thrown) {
    reportFailure(thrown, service);
  }
}
