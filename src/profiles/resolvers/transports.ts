import { Type } from "../../wire/codes.js";
import type { ServiceType } from "../dns-sd.js";

export const TRANSPORT_KEYS = ["dot", "doh", "doq"] as const;
export type TransportKey = (typeof TRANSPORT_KEYS)[number];

export interface EncryptedTransport {
  readonly title: string;
  readonly type: ServiceType;
  /** SVCB or HTTPS. */
  readonly bindingType: number;
  readonly defaultPort: number;
  readonly defaultAlpn: string;
}

/** Sections 3.1 and 4.4 of the draft. */
export const TRANSPORTS: Readonly<Record<TransportKey, EncryptedTransport>> = {
  dot: { title: "DoT", type: ["_dot", "_tcp"], bindingType: Type.SVCB, defaultPort: 853, defaultAlpn: "dot" },
  doh: { title: "DoH", type: ["_doh", "_tcp"], bindingType: Type.HTTPS, defaultPort: 443, defaultAlpn: "h2" },
  doq: { title: "DoQ", type: ["_doq", "_udp"], bindingType: Type.SVCB, defaultPort: 853, defaultAlpn: "doq" },
};

export function isHttpAlpn(id: string): boolean {
  return id === "h2" || id === "h3" || id === "http/1.1";
}

/** RFC 9461 §5: the template must have the `dns` variable. */
export function dohTemplate(path: string): string {
  return path + (path.includes("?") ? "{&dns}" : "{?dns}");
}

/** The path of a template, as a POST request uses it. */
export function dohPathOf(template: string): string {
  return template.replace(/\{[^}]*\}/g, "");
}
