import { bytesEqual } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { decodeRrsig, decodeSoa, encodeRrsig } from "../wire/rdata/values.js";
import { type RecordSet, type ResourceRecord, recordsOf } from "../wire/record.js";
import { ZonePacker } from "../zone/pack.js";
import { hashName, NONE, type NodeRef, type Zone } from "../zone/zone.js";
import { signedData, signedLabelCount } from "./canonical.js";
import { type NodeToSign, withNsecChain } from "./nsec-chain.js";
import { withNsec3Chain } from "./nsec3-chain.js";
import { SignatureTiming } from "./signature-timing.js";
import type { ZoneKey } from "./zone-key.js";

export interface SigningOptions {
  readonly keys: readonly ZoneKey[];
  /** Seconds since 1970. */
  readonly now: number;
  /** The zone as last signed. Its signatures are kept where they still hold, so a key's tag must never be reused. */
  readonly previous?: Zone;
}

export interface SignedZone {
  readonly zone: Zone;
  /** Seconds since 1970: when the first signature needs renewing, and when it runs out. */
  readonly renewAt: number;
  readonly expiresAt: number;
  readonly longestTtl: number;
}

const NODES_PER_BATCH = 256;

/** Adds signatures to a zone that has an SOA and its DNSKEY records, and NSEC or, given an NSEC3PARAM, NSEC3. */
export async function signZone(unsigned: Zone, options: SigningOptions): Promise<SignedZone> {
  const [soaSet] = unsigned.setsAt(unsigned.apex);
  const soa = decodeSoa(soaSet.rdatas[0]);
  const longestTtl = longestTtlIn(unsigned);
  const timing = new SignatureTiming(options.now, soa.expire, longestTtl);
  const signer = new SetSigner(unsigned, timing, options);
  const packer = new ZonePacker(unsigned.origin);
  let batch: { node: NodeToSign; records: ResourceRecord[] }[] = [];
  const packBatch = async (): Promise<void> => {
    await signer.settle();
    for (const { node, records } of batch) packer.addNode(node.name, records);
    batch = [];
  };
  const withChain = unsigned.findSet(unsigned.apex, Type.NSEC3PARAM) === NONE ? withNsecChain : withNsec3Chain;
  // RFC 9077 §3.1: a denial lives no longer than the negative answer that carries it.
  for (const node of withChain(unsigned, Math.min(soaSet.ttl, soa.minimum))) {
    batch.push({ node, records: signer.sign(node) });
    if (batch.length === NODES_PER_BATCH) await packBatch();
  }
  await packBatch();
  const expiresAt = signer.earliestExpiration;
  return { zone: packer.finish(), renewAt: timing.renewalTime(expiresAt), expiresAt, longestTtl };
}

function longestTtlIn(zone: Zone): number {
  let longest = 0;
  for (const node of zone.buffers.nodes) {
    for (let set = zone.firstSet(node); set !== NONE; set = zone.nextSet(set)) {
      longest = Math.max(longest, zone.ttlOf(set));
    }
  }
  return longest;
}

/** Gives each set a signature by each of its keys: the earlier one if it can stay, else a new one. */
class SetSigner {
  earliestExpiration = Number.POSITIVE_INFINITY;
  readonly #zone: Zone;
  readonly #timing: SignatureTiming;
  readonly #zoneSigners: readonly ZoneKey[];
  readonly #apexSigners: ReadonlyMap<number, readonly ZoneKey[]>;
  readonly #previous: Zone | undefined;
  #underWay: Promise<void>[] = [];

  constructor(zone: Zone, timing: SignatureTiming, { keys, previous }: SigningOptions) {
    this.#zone = zone;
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

  /** The node's records. They are complete once `settle` resolves. */
  sign({ name, signed, unsigned }: NodeToSign): ResourceRecord[] {
    const records = [...signed, ...unsigned].flatMap(recordsOf);
    const earlierNode = this.#previous?.nodeNamed(name) ?? NONE;
    const isApex = name.length === this.#zone.origin.length;
    for (const set of signed) {
      const earlier = this.#earlierSignatures(earlierNode, set);
      for (const key of (isApex && this.#apexSigners.get(set.type)) || this.#zoneSigners) {
        const place = records.length++;
        const put = (rdata: Uint8Array): void => {
          records[place] = { name, type: Type.RRSIG, ttl: set.ttl, rdata };
        };
        const kept = this.#keepable(earlier, key);
        if (kept) put(kept);
        else this.#underWay.push(this.#signAnew(set, key).then(put));
      }
    }
    return records;
  }

  async settle(): Promise<void> {
    await Promise.all(this.#underWay);
    this.#underWay = [];
  }

  /** The signatures over the same set in the previous zone, if the set has not changed. */
  #earlierSignatures(node: NodeRef, { type, ttl, rdatas }: RecordSet): Uint8Array[] {
    const previous = this.#previous;
    const set = previous && node !== NONE ? previous.findSet(node, type) : NONE;
    if (!previous || set === NONE || previous.ttlOf(set) !== ttl) return [];
    const before = previous.rdatasOf(set);
    const isSame = before.length === rdatas.length && before.every((rdata, index) => bytesEqual(rdata, rdatas[index]));
    const signatures = previous.signaturesOf(set);
    return isSame && signatures !== NONE ? previous.rdatasOf(signatures) : [];
  }

  #keepable(signatures: readonly Uint8Array[], key: ZoneKey): Uint8Array | undefined {
    for (const rdata of signatures) {
      const rrsig = decodeRrsig(rdata);
      if (rrsig.keyTag !== key.tag || rrsig.algorithm !== key.algorithm || !this.#timing.canKeep(rrsig)) continue;
      this.earliestExpiration = Math.min(this.earliestExpiration, rrsig.expiration);
      return rdata;
    }
    return undefined;
  }

  async #signAnew({ name, type, ttl, rdatas }: RecordSet, key: ZoneKey): Promise<Uint8Array> {
    const expiration = this.#timing.expiration(hashName(Buffer.from(name, "latin1"), 0, name.length));
    this.earliestExpiration = Math.min(this.earliestExpiration, expiration);
    const header = {
      typeCovered: type,
      algorithm: key.algorithm,
      labels: signedLabelCount(name),
      originalTtl: ttl,
      expiration,
      inception: this.#timing.inception,
      keyTag: key.tag,
      signer: this.#zone.origin,
    };
    return encodeRrsig({ ...header, signature: await key.sign(signedData(header, name, rdatas)) });
  }
}
