import { bytesEqual, fromByteString } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import type { Name } from "../wire/name.js";
import { decodeRrsigValidity, encodeRrsig } from "../wire/rdata/values.js";
import type { RecordSet } from "../wire/record.js";
import { type PackedSet, packedSet, packSet, unpackSet } from "../zone/packed-set.js";
import { hashName, NONE, type NodeRef, type Zone } from "../zone/zone.js";
import { signedData, signedLabelCount } from "./canonical.js";
import type { NodeToSign } from "./nsec-chain.js";
import type { SignatureTiming } from "./signature-timing.js";
import type { ZoneKey } from "./zone-key.js";

/** Gives each set a signature by each of its keys: the earlier one if it can stay, else a new one. */
export class SetSigner {
  earliestExpiration = Number.POSITIVE_INFINITY;
  readonly #origin: Name;
  readonly #timing: SignatureTiming;
  readonly #zoneSigners: readonly ZoneKey[];
  readonly #apexSigners: ReadonlyMap<number, readonly ZoneKey[]>;
  readonly #previous: Zone | undefined;
  readonly #underWay: Promise<unknown>[] = [];

  constructor(origin: Name, keys: readonly ZoneKey[], timing: SignatureTiming, previous: Zone | undefined) {
    this.#origin = origin;
    this.#timing = timing;
    this.#previous = previous;
    this.#zoneSigners = keys.filter(({ signsZone }) => signsZone);
    // RFC 7344 §4.1: the parent wants CDS and CDNSKEY signed by a key that it has a DS for.
    const everySigner = keys.filter(({ signsZone, signsKeys }) => signsZone || signsKeys);
    this.#apexSigners = new Map([
      [Type.DNSKEY, keys.filter(({ signsKeys }) => signsKeys)],
      [Type.CDS, everySigner],
      [Type.CDNSKEY, everySigner],
    ]);
  }

  /** The node's sets with their signatures. The list is complete once the next `settle` resolves. */
  sign({ name, signed, unsigned }: NodeToSign): PackedSet[] {
    const sets = [...unsigned];
    const earlierNode = this.#previous?.nodeNamed(name) ?? NONE;
    const isApex = name.length === this.#origin.length;
    for (const set of signed) {
      sets.push(set);
      const keys = (isApex && this.#apexSigners.get(set.type)) || this.#zoneSigners;
      if (keys.length === 0) continue;
      const earlier = this.#earlierSignatures(earlierNode, set);
      const rrsigs = earlier ? unpackSet(earlier).rdatas : [];
      const kept = keys.map((key) => this.#keepable(rrsigs, key));
      if (earlier && kept.length === rrsigs.length && kept.every((rrsig, index) => rrsig === rrsigs[index])) {
        sets.push(earlier);
      } else {
        const place = sets.length++;
        const { type, ttl, rdatas } = unpackSet(set);
        const making = this.#signatures({ name, type, ttl, rdatas }, keys, kept);
        this.#underWay.push(making.then((signatures) => sets.splice(place, 1, signatures)));
      }
    }
    return sets;
  }

  /** Waits for the signatures that have been asked for since the last call. */
  settle(): Promise<unknown> {
    return Promise.all(this.#underWay.splice(0));
  }

  /** The signatures over the same set in the previous zone, if the set has not changed. */
  #earlierSignatures(node: NodeRef, { type, bytes }: PackedSet): PackedSet | undefined {
    const previous = this.#previous;
    const set = previous && node !== NONE ? previous.findSet(node, type) : NONE;
    if (!previous || set === NONE || !bytesEqual(packedSet(previous, set).bytes, bytes)) return undefined;
    const signatures = previous.signaturesOf(set);
    return signatures === NONE ? undefined : packedSet(previous, signatures);
  }

  #keepable(rrsigs: readonly Uint8Array[], key: ZoneKey): Uint8Array | undefined {
    for (const rdata of rrsigs) {
      const rrsig = decodeRrsigValidity(rdata);
      if (rrsig.keyTag !== key.tag || rrsig.algorithm !== key.algorithm || !this.#timing.canKeep(rrsig)) continue;
      this.earliestExpiration = Math.min(this.earliestExpiration, rrsig.expiration);
      return rdata;
    }
    return undefined;
  }

  /** `kept` has, for each key, the signature that needs no making. */
  async #signatures(
    set: RecordSet,
    keys: readonly ZoneKey[],
    kept: readonly (Uint8Array | undefined)[],
  ): Promise<PackedSet> {
    const rdatas = [];
    for (const [index, key] of keys.entries()) rdatas.push(kept[index] ?? (await this.#signAnew(set, key)));
    return packSet({ type: Type.RRSIG, ttl: set.ttl, rdatas });
  }

  async #signAnew({ name, type, ttl, rdatas }: RecordSet, key: ZoneKey): Promise<Uint8Array> {
    const expiration = this.#timing.expiration(hashName(fromByteString(name), 0, name.length));
    this.earliestExpiration = Math.min(this.earliestExpiration, expiration);
    const header = {
      typeCovered: type,
      algorithm: key.algorithm,
      labels: signedLabelCount(name),
      originalTtl: ttl,
      expiration,
      inception: this.#timing.inception,
      keyTag: key.tag,
      signer: this.#origin,
    };
    return encodeRrsig({ signature: await key.sign(signedData(header, name, rdatas)), ...header });
  }
}
