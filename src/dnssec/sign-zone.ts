import { bytesEqual } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { decodeRrsig, decodeSoa, encodeRrsig } from "../wire/rdata/values.js";
import { type RecordSet, type ResourceRecord, recordsOf } from "../wire/record.js";
import { ZonePacker } from "../zone/pack.js";
import { hashName, NONE, type NodeRef, type Zone } from "../zone/zone.js";
import { signedData, signedLabelCount } from "./canonical.js";
import { type NodeToSign, withNsecChain } from "./nsec-chain.js";
import { SignatureTiming } from "./signature-timing.js";
import type { ZoneKey } from "./zone-key.js";

export interface SigningOptions {
  readonly keys: readonly ZoneKey[];
  /** Seconds since 1970. */
  readonly now: number;
  /** The zone as last signed. Its signatures are kept where they still hold. */
  readonly previous?: Zone;
}

export interface SignedZone {
  readonly zone: Zone;
  /** Seconds since 1970: when the first signature needs renewing, and when it runs out. */
  readonly renewAt: number;
  readonly expiresAt: number;
}

const NODES_PER_BATCH = 256;

/** Adds NSEC and RRSIG records to a zone that has an SOA and its DNSKEY records. */
export async function signZone(unsigned: Zone, options: SigningOptions): Promise<SignedZone> {
  const [soaSet] = unsigned.setsAt(unsigned.apex);
  const soa = decodeSoa(soaSet.rdatas[0]);
  const timing = new SignatureTiming(options.now, soa.expire);
  const signer = new SetSigner(unsigned, timing, options);
  const packer = new ZonePacker(unsigned.origin);
  let batch: { node: NodeToSign; records: ResourceRecord[] }[] = [];
  const packBatch = async (): Promise<void> => {
    await signer.settle();
    for (const { node, records } of batch) packer.addNode(node.name, records);
    batch = [];
  };
  // RFC 9077 §3.1: a denial lives no longer than the negative answer that carries it.
  for (const node of withNsecChain(unsigned, Math.min(soaSet.ttl, soa.minimum))) {
    batch.push({ node, records: signer.sign(node) });
    if (batch.length === NODES_PER_BATCH) await packBatch();
  }
  await packBatch();
  const expiresAt = signer.earliestExpiration;
  return { zone: packer.finish(), renewAt: timing.renewalTime(expiresAt), expiresAt };
}

/** Gives each set a signature by each key: the earlier one if it can stay, else a new one. */
class SetSigner {
  earliestExpiration = Number.POSITIVE_INFINITY;
  readonly #zone: Zone;
  readonly #timing: SignatureTiming;
  readonly #keys: readonly ZoneKey[];
  readonly #previous: Zone | undefined;
  /** A key tag can collide, so earlier signatures count only for keys that the earlier zone held. */
  readonly #continuingKeys: ReadonlySet<ZoneKey>;
  #underWay: Promise<void>[] = [];

  constructor(zone: Zone, timing: SignatureTiming, { keys, previous }: SigningOptions) {
    this.#zone = zone;
    this.#timing = timing;
    this.#keys = keys;
    this.#previous = previous;
    const earlierKeys = previous?.find(zone.origin, Type.DNSKEY)?.rdatas ?? [];
    this.#continuingKeys = new Set(keys.filter(({ dnskey }) => earlierKeys.some((old) => bytesEqual(old, dnskey))));
  }

  /** The node's records. They are complete once `settle` resolves. */
  sign({ name, signed, unsigned }: NodeToSign): ResourceRecord[] {
    const records = [...signed, ...unsigned].flatMap(recordsOf);
    const earlierNode = this.#previous?.nodeNamed(name) ?? NONE;
    for (const set of signed) {
      const earlier = this.#earlierSignatures(earlierNode, set);
      for (const key of this.#keys) {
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
    if (!this.#continuingKeys.has(key)) return undefined;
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
