import { agents } from "./agents/index.js";
import { dots } from "./dots/index.js";
import { nameservers } from "./nameservers/index.js";
import { odar } from "./odar/index.js";
import type { Profile } from "./profile.js";
import { resolvers } from "./resolvers/index.js";
import { services } from "./services/index.js";

/** Every profile, under its key in the configuration. */
const PROFILES = { resolvers, nameservers, agents, odar, dots, services };

export type ProfileKey = keyof typeof PROFILES;
export type DeclarationOf<Key extends ProfileKey> = Parameters<(typeof PROFILES)[Key]["publish"]>[0];
export type SummaryOf<Key extends ProfileKey> = Parameters<(typeof PROFILES)[Key]["describe"]>[0];

export type Declarations = { readonly [Key in ProfileKey]: readonly DeclarationOf<Key>[] };
export type Summaries = { readonly [Key in ProfileKey]: readonly SummaryOf<Key>[] };

export const PROFILE_KEYS = Object.keys(PROFILES) as ProfileKey[];

export function profileFor<Key extends ProfileKey>(key: Key): Profile<DeclarationOf<Key>, SummaryOf<Key>> {
  return PROFILES[key] as Profile<DeclarationOf<Key>, SummaryOf<Key>>;
}
