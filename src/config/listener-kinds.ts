import type { Settings } from "./settings.js";

/** The listeners that publish the Snapshot. The admin listener belongs to the process, so it is not among them. */
export const LISTENER_KINDS = ["dns", "dot", "doq", "https", "http"] as const;

export type ListenerKind = (typeof LISTENER_KINDS)[number];

export function needsCertificate({ listen: { dot, doq, https } }: Settings): boolean {
  return Boolean(dot?.length || doq?.length || https?.length);
}
