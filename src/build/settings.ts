import type { Endpoint } from "../common/endpoint.js";
import type { CodePoints } from "../wire/codes.js";

export const LISTENER_KINDS = ["dns", "https", "http"] as const;
export type ListenerKind = (typeof LISTENER_KINDS)[number];

export interface MdnsSettings {
  readonly enabled?: boolean;
  readonly interfaces?: readonly string[];
  readonly exclude?: readonly string[];
  readonly addresses?: readonly Uint8Array[];
}

/** The part of the configuration that says how to publish, not what. */
export interface Settings {
  readonly listen: { readonly [Kind in ListenerKind]?: readonly Endpoint[] };
  readonly mdns: MdnsSettings;
  readonly codePoints: CodePoints;
  readonly udpSize?: number;
}

/** What the command line or a caller sets over the configuration. */
export type SettingsOverrides = Partial<Pick<Settings, "listen" | "mdns">>;

export function withOverrides(settings: Settings, { listen = {}, mdns = {} }: SettingsOverrides): Settings {
  return { ...settings, listen: overlay(settings.listen, listen), mdns: overlay(settings.mdns, mdns) };
}

function overlay<Values extends object>(base: Values, overrides: Values): Values {
  return { ...base, ...Object.fromEntries(Object.entries(overrides).filter(([, value]) => value !== undefined)) };
}
