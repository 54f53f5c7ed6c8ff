import type { Clock } from "../../common/clock.js";
import { NetworkError } from "../../common/remote.js";
import { Flag, Rcode, rcodeName, Type } from "../../wire/codes.js";
import type { Message } from "../../wire/message.js";
import { formatName, MAX_NAME_BYTES, type Name, nameAt, parentName } from "../../wire/name.js";
import type { RRset } from "../../wire/record.js";
import type { TrustAnchor } from "./anchors.js";
import { Budget } from "./budget.js";
import { type AskServer, TrustChains } from "./chain.js";
import { proveAbsence, proveExpansion } from "./denial.js";
import {
  describeRRset,
  findRRset,
  isExpansion,
  lastLabels,
  type SignedRRset,
  secondsUntil,
  signedRRsets,
  type Validation,
  verifyRRset,
} from "./signed-rrset.js";
import { Bogus, SECURE, type Verdict, weaker } from "./verdict.js";

/** `name` is where the CNAMEs led. `rdatas` is empty when there are no such records, and when they are bogus. */
export interface Answer extends RRset, Verdict {}

const MAX_CNAMES = 12;

/**
 * Looks up and validates records through one server: a recursive resolver, or an authority for the zones concerned. It
 * keeps the keys that it has authenticated whatever their TTL, so make one for each task.
 */
export class Validator {
  readonly #query: AskServer;
  readonly #chains: TrustChains;
  readonly #clock: Pick<Clock, "now">;

  /** Names beneath none of `anchors` are validated from the public root, if the server has its keys. */
  constructor(query: AskServer, anchors: readonly TrustAnchor[], clock: Pick<Clock, "now">) {
    this.#query = query;
    this.#chains = new TrustChains(query, anchors);
    this.#clock = clock;
  }

  /** Follows CNAME and DNAME. Rejects with a NetworkError when the server gives neither records nor a denial. */
  async lookup(name: Name, type: number): Promise<Answer> {
    try {
      return await this.#follow(name, type, { now: Math.floor(this.#clock.now() / 1000), budget: new Budget() });
    } catch (thrown) {
      if (!(thrown instanceof Bogus)) throw thrown;
      return { name, type, ttl: 0, rdatas: [], security: "bogus", reason: thrown.message };
    }
  }

  async #follow(start: Name, type: number, validation: Validation): Promise<Answer> {
    let [name, verdict, ttl] = [start, SECURE, Number.POSITIVE_INFINITY];
    // Each CNAME or DNAME gets a query of its own, so that the response code and the proofs are about one name.
    for (let cnames = 0; cnames <= MAX_CNAMES; cnames++) {
      const reply = await this.#query(name, type);
      const rrset = this.#answeringRRset(signedRRsets(reply.answers), name, type);
      if (!rrset) {
        const { security, reason } = weaker(verdict, await this.#judgeDenial(name, type, reply, validation));
        return { name, type, ttl: 0, rdatas: [], security, reason };
      }
      const judged = await this.#judgeRRset(rrset, reply, validation);
      verdict = weaker(verdict, judged.verdict);
      ttl = Math.min(ttl, judged.ttl);
      if (rrset.type === type && rrset.name.length === name.length)
        return { name, type, ttl, rdatas: rrset.rdatas, ...verdict };
      name = redirect(name, rrset);
    }
    throw new NetworkError(`${formatName(start)} leads through more than ${MAX_CNAMES} aliases`, "look for a loop");
  }

  /** A DNAME comes first: the CNAME made from it is unsigned, so it is made again here (RFC 6672 §5.3.1). */
  #answeringRRset(rrsets: readonly SignedRRset[], name: Name, type: number): SignedRRset | undefined {
    const dname = rrsets.find(
      (rrset) => rrset.type === Type.DNAME && rrset.name.length < name.length && this.#chains.governs(rrset.name, name),
    );
    return dname ?? findRRset(rrsets, name, type) ?? findRRset(rrsets, name, Type.CNAME);
  }

  async #judgeRRset(
    rrset: SignedRRset,
    reply: Message,
    validation: Validation,
  ): Promise<{ verdict: Verdict; ttl: number }> {
    const zone = await this.#chains.forData(homeOf(rrset.name, rrset.type), rrset, validation);
    if ("security" in zone) return { verdict: zone, ttl: rrset.ttl };
    const rrsig = verifyRRset(rrset, zone, validation);
    const ttl = Math.min(rrset.ttl, rrsig.originalTtl, secondsUntil(rrsig.expiration, validation.now)); // RFC 4035 §5.3.3
    if (!isExpansion(rrset, rrsig)) return { verdict: SECURE, ttl };
    const evidence = { authority: signedRRsets(reply.authorities), zone, validation };
    return { verdict: proveExpansion(lastLabels(rrset.name, rrsig.labels + 1), evidence), ttl };
  }

  async #judgeDenial(name: Name, type: number, reply: Message, validation: Validation): Promise<Verdict> {
    const authority = signedRRsets(reply.authorities);
    const soa = authority.find((rrset) => rrset.type === Type.SOA);
    const excuse = excuseOf(reply, soa !== undefined);
    if (excuse) {
      const remedy = "ask a recursive resolver, or a server that holds the zone";
      throw new NetworkError(`the server answered ${describeRRset({ name, type })} with ${excuse}`, remedy);
    }
    const zone = await this.#chains.forData(homeOf(name, type), soa, validation);
    if ("security" in zone) return zone;
    if (soa) verifyRRset(soa, zone, validation);
    return proveAbsence(name, type, { authority, zone, validation });
  }
}

/** Replaces the owner of a CNAME or DNAME, at the end of `name`, with its target. */
function redirect(name: Name, alias: RRset): Name {
  const target = name.slice(0, name.length - alias.name.length) + nameAt(alias.rdatas[0]);
  if (target.length > MAX_NAME_BYTES) {
    throw new NetworkError(`${describeRRset(alias)} makes ${formatName(name)} too long`, "shorten its target");
  }
  return target as Name;
}

/** A name in the zone that holds the RRset. DS is on the parent's side of a cut. */
function homeOf(name: Name, type: number): Name {
  return type === Type.DS ? parentName(name) : name;
}

/** Why a reply without records is no denial either (RFC 2308 §2.2). */
function excuseOf({ rcode, flags, authorities }: Message, hasSoa: boolean): string | undefined {
  if (rcode === Rcode.NXDOMAIN) return undefined;
  if (rcode !== Rcode.NOERROR) return rcodeName(rcode);
  return !hasSoa && !(flags & Flag.AA) && authorities.some(({ type }) => type === Type.NS) ? "a referral" : undefined;
}
