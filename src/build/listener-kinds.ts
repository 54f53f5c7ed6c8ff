import type { Settings } from "./settings.js";

export type ListenerKind = keyof Settings["listen"];

export const LISTENER_KINDS: readonly ListenerKind[] = ["dns", "https", "http"];

export function needsCertificate({ listen }: Settings): boolean {
  return Boolean(listen.https?.length);
}
