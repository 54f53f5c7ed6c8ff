// What is signed for an agent: its TXT record and its JSON mirror.

import { canonicalJson } from "../../common/canonical-json.js";
import type { Signer } from "../../keys/signers.js";
import { formatHost } from "../../wire/name.js";
import type { WebResource } from "../publisher.js";
import { Remembered } from "../remembered.js";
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

interface Unsigned {
  readonly identity: Identity;
  readonly identityText: string;
  readonly mirror: object;
  readonly mirrorText: string;
  readonly versions: readonly MirroredBinding[];
}

interface Signed {
  /** RDATA. */
  readonly identity: Uint8Array;
  readonly mirror: WebResource;
  readonly versions: readonly MirroredBinding[];
}

const UNSIGNED = new Remembered<Unsigned>();
const SIGNED = new Remembered<Signed>();

export function signAgent(agent: Agent, facts: AgentFacts, signer: Signer): Signed {
  const { bindings, descriptorUrl, descriptorDigest } = facts;
  const inputs = [signer.id, signer.algorithm, signer.publicKey, descriptorUrl, descriptorDigest, ...bindings];
  const unsigned = UNSIGNED.of(agent, inputs, () => toSign(agent, facts, signer));
  // The signer is asked every time, since it stores the signatures that are in use.
  const [sig, mirrorSig] = [signer.sign(unsigned.identityText), signer.sign(unsigned.mirrorText)];
  return SIGNED.of(agent, [unsigned, sig, mirrorSig], () => ({
    identity: encodeIdentity({ sig, ...unsigned.identity }),
    mirror: mirrorResource(unsigned.mirror, mirrorSig),
    versions: unsigned.versions,
  }));
}

function toSign({ name }: Agent, facts: AgentFacts, signer: Signer): Unsigned {
  const bindings = canonicalBindings(facts.bindings);
  const identity: Identity = {
    v: "1",
    kid: signer.id,
    alg: signer.algorithm,
    pk: signer.publicKey,
    "svcb-digest": bindings.length > 0 ? svcbDigest(bindings) : undefined,
    "agent-desc": facts.descriptorUrl,
    "agent-desc-sha256": facts.descriptorDigest,
  };
  const versions = bindings.map(mirrorBinding);
  const mirror = mirrorContent(formatHost(name), versions, signer);
  return { identity, identityText: signingInput(identity), mirror, mirrorText: canonicalJson(mirror), versions };
}
