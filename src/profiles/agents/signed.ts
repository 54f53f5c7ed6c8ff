// What is signed for an agent: its TXT record and its JSON mirror.

import { canonicalJson } from "../../common/canonical-json.js";
import type { Signer } from "../../keys/signers.js";
import { formatHost } from "../../wire/name.js";
import type { WebResource } from "../publisher.js";
import { encodeIdentity, type Identity, signingInput } from "./identity.js";
import { type MirroredBinding, mirrorBinding, mirrorContent, mirrorResource } from "./mirror.js";
import type { Agent } from "./schema.js";
import { canonicalBindings, svcbDigest } from "./svcb-digest.js";

export interface AgentFacts {
  /** The RDATA of its SVCB records. */
  readonly bindings: readonly Uint8Array[];
  readonly descriptorUrl: string | undefined;
  readonly descriptorDigest: string | undefined;
}

interface Signed {
  /** RDATA. */
  readonly identity: Uint8Array;
  readonly mirror: WebResource;
  readonly versions: readonly MirroredBinding[];
}

export function signAgent({ name }: Agent, facts: AgentFacts, signer: Signer): Signed {
  const bindings = canonicalBindings(facts.bindings);
  const identity: Identity = {
    v: "1",
    kid: signer.id,
    alg: signer.algorithm,
    pk: signer.publicKey,
    // Also of no records, so that a client can tell when one has been added (section 11.2).
    "svcb-digest": svcbDigest(bindings),
    "agent-desc": facts.descriptorUrl,
    "agent-desc-sha256": facts.descriptorDigest,
  };
  const versions = bindings.map(mirrorBinding);
  const mirror = mirrorContent(formatHost(name), versions, signer);
  return {
    identity: encodeIdentity({ sig: signer.sign(signingInput(identity)), ...identity }),
    mirror: mirrorResource(mirror, signer.sign(canonicalJson(mirror))),
    versions,
  };
}
