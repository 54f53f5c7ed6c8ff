// The agents that a zone file has, and that zonecast signs with no declaration.

import { orElse, SystemError } from "../../common/problems.js";
import { Type } from "../../wire/codes.js";
import { lowerName } from "../../wire/name.js";
import type { Adopted, Adoption, Inspector, Publisher } from "../publisher.js";
import { mediaTypeUnderWww, segmentsOf } from "../web-files.js";
import { findAgents } from "./check.js";
import { MAX_DESCRIPTOR_BYTES } from "./descriptor.js";
import type { Identity } from "./identity.js";
import { decodeIdentity } from "./identity.js";
import type { Agent, AgentDescriptor } from "./schema.js";

export interface AdoptedAgent extends Agent {
  /** Its descriptor may lie under `www/` beside the zone file. */
  readonly isAdopted?: true;
}

export function adoptAgents(inspector: Inspector, { reach, publicKeysOf }: Adoption): Adopted<AdoptedAgent>[] {
  const adopted: Adopted<AdoptedAgent>[] = [];
  for (const { agent, bindings, identities } of findAgents(inspector)) {
    const [identity] = identities;
    const ownKeys = (): readonly string[] => publicKeysOf("agent", agent);
    const isBlank = (): boolean => inspector.find(bindings[0].name, Type.TXT).length === 0;
    const { sig, pk = "" } = identity
      ? orElse(
          () => decodeIdentity(identity.rdata),
          (): Identity => ({}),
        )
      : {};
    // A signature under another's key is that owner's statement, and not ours to replace.
    const isOurs = identity
      ? sig === undefined || ownKeys().includes(pk)
      : reach === "all" || (reach === "signed-zone" && isBlank()) || ownKeys().length > 0;
    if (isOurs)
      adopted.push({
        declaration: { name: lowerName(agent), isAdopted: true },
        position: (identity ?? bindings[0]).position,
      });
  }
  return adopted;
}

/** The file that `sign` would write for the URL, if the zone's folder has it. */
export function descriptorBesideZone(url: string | undefined, { files }: Publisher): AgentDescriptor | undefined {
  if (url === undefined || !URL.canParse(url) || !/^https?:/i.test(url)) return undefined;
  const { hostname, pathname } = new URL(url);
  const file = orElse(
    () => ["www", ...segmentsOf(hostname, pathname)].join("/"),
    () => undefined,
  );
  try {
    return file === undefined
      ? undefined
      : { url, file, "media-type": mediaTypeUnderWww(file, files.read(file, MAX_DESCRIPTOR_BYTES)) };
  } catch (thrown) {
    if (thrown instanceof SystemError && ["ENOENT", "ENOTDIR"].includes(thrown.code)) return undefined;
    throw thrown;
  }
}
