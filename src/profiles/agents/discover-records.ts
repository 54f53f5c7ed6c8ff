// What DNS says of an agent, checked as far as DNS alone allows (sections 9.2 and 9.3.4 of the draft).
import { Fault } from "../../common/problems.js";
import { Type } from "../../wire/codes.js";
import { formatName, type Name, namesEqual, ROOT } from "../../wire/name.js";
import { SvcKey } from "../../wire/rdata/svcb.js";
import type { Inquiry } from "../discovery-session.js";
import { followBindings, type ServiceChain } from "../service-lookup.js";
import {
  agentRecordName,
  decodeIdentity,
  type Identity,
  identitySignatureFault,
  isIdentityRecord,
} from "./identity.js";
import { canonicalBindings, svcbDigest } from "./svcb-digest.js";

export interface AgentRecords {
  /** `_agent.<name>`. */
  readonly owner: Name;
  /** Undefined when the server would not answer for SVCB. */
  readonly chain?: ServiceChain;
  /** Whether DNSSEC vouches for the SVCB records, or for their absence. */
  readonly isChainSecure: boolean;
  /** If it has a signature, that has been verified. */
  readonly identity?: Identity;
  readonly isIdentitySecure: boolean;
}

export async function lookUpAgent(inquiry: Inquiry, agent: Name): Promise<AgentRecords> {
  const owner = agentRecordName(agent);
  const txt = await inquiry.lookup(owner, Type.TXT);
  const identity = verifiedIdentity(inquiry, txt.rdatas.filter(isIdentityRecord));
  const isIdentitySecure = txt.security === "secure";
  const following = followBindings(inquiry, owner, Type.SVCB, [SvcKey.agentVersion, SvcKey.agentProtocols]);
  // RFC 9460 §3.1: in a signed zone, blocking the query must not force a fallback.
  const chain = await (isIdentitySecure ? following : inquiry.attempt(following));
  const isChainSecure = chain?.answers.every(({ security }) => security === "secure") ?? false;
  return { owner, chain, isChainSecure, identity, isIdentitySecure };
}

function verifiedIdentity(inquiry: Inquiry, rdatas: readonly Uint8Array[]): Identity | undefined {
  if (rdatas.length === 0) return undefined;
  if (rdatas.length > 1) inquiry.refuse("txt-format", "there is more than one v=1 TXT record");
  const identity = decodeOrRefuse(inquiry, rdatas[0]);
  if (!identity.kid) inquiry.refuse("txt-format", "the TXT record has no kid");
  if (identity.sig === undefined) {
    inquiry.note("txt-signature", "the TXT record has no sig");
    return identity;
  }
  const fault = identitySignatureFault(identity);
  if (fault) inquiry.refuse("txt-signature", `the TXT record is rejected: ${fault}`);
  inquiry.pass(
    "txt-signature",
    `the TXT record is signed by the ${identity.alg} key "${identity.kid}" that it carries`,
  );
  return identity;
}

function decodeOrRefuse(inquiry: Inquiry, rdata: Uint8Array): Identity {
  try {
    return decodeIdentity(rdata);
  } catch (thrown) {
    if (!(thrown instanceof Fault)) throw thrown;
    return inquiry.refuse("txt-format", thrown.message);
  }
}

/** Section 11.2. True when the digest covers the records that the endpoints come from. */
export function checkDigest(inquiry: Inquiry, { owner, chain, isChainSecure, identity }: AgentRecords): boolean {
  const declared = identity?.["svcb-digest"];
  if (declared === undefined) return false;
  const sets = chain?.answers.map(({ rdatas }) => canonicalBindings(rdatas)) ?? [[]];
  const [own, last] = [sets[0], sets[sets.length - 1]];
  if (last.length > 0 && declared === svcbDigest(last)) {
    // The digest leaves the owner out, and a target of "." stands for the owner.
    const home = chain?.answers.at(-1)?.name ?? owner;
    if (!isChainSecure && !namesEqual(home, owner) && last.some(({ target }) => target === ROOT)) {
      inquiry.refuse("svcb-digest", `an alias that nothing vouches for moves the target "." to ${formatName(home)}`);
    }
    inquiry.pass("svcb-digest", "the SVCB records match the digest in the TXT record");
    return true;
  }
  if (declared !== svcbDigest(own)) {
    const found = last.length === 0 ? "there are none" : `they give ${svcbDigest(last)}`;
    inquiry.refuse("svcb-digest", `the TXT record declares SVCB records with the digest ${declared}, but ${found}`);
  }
  // The digest leaves AliasMode out (9.2.1.1), so a forged alias would set the signed records aside unnoticed.
  if (own.length > 0 && !isChainSecure) {
    inquiry.refuse("svcb-digest", "an alias that nothing vouches for overrides the SVCB records in the digest");
  }
  return false;
}
