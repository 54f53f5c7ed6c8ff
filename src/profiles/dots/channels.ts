import type { ServiceType } from "../dns-sd.js";

/** The S-NAPTR application protocol tags, in the order that RFC 8973 Figure 8 prefers them. */
export const PROTOCOL_TAGS = ["signal.udp", "signal.tcp", "data.tcp"] as const;
export type ProtocolTag = (typeof PROTOCOL_TAGS)[number];

export interface Channel {
  readonly protocol: ProtocolTag;
  /** RFC 8973 §7. */
  readonly type: ServiceType;
  readonly defaultPort?: number;
}

export interface DotsService {
  /** The S-NAPTR application service tag. */
  readonly tag: string;
  readonly channels: readonly Channel[];
}

export const BASE_DOTS: DotsService = {
  tag: "DOTS",
  channels: [
    { protocol: "signal.udp", type: ["_dots-signal", "_udp"], defaultPort: 4646 },
    { protocol: "signal.tcp", type: ["_dots-signal", "_tcp"], defaultPort: 4646 },
    { protocol: "data.tcp", type: ["_dots-data", "_tcp"], defaultPort: 443 },
  ],
};

export const CALL_HOME: DotsService = {
  tag: "DOTS-CALL-HOME",
  channels: [
    { protocol: "signal.udp", type: ["_dots-call-home", "_udp"] },
    { protocol: "signal.tcp", type: ["_dots-call-home", "_tcp"] },
  ],
};

/** The protocols that a NAPTR service field offers for `service`, in lower case (RFC 3958 §6.5). */
export function offeredProtocols(field: string, service: DotsService): string[] | undefined {
  const [tag, ...protocols] = field.toLowerCase().split(":");
  return tag === service.tag.toLowerCase() ? protocols : undefined;
}
