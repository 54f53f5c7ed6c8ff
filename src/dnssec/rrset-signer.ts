import type { SigningThreads } from "../keys/signing-threads.js";
import { ByteWriter, fromByteString } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import type { Name } from "../wire/name.js";
import { decodeRrsigValidity, type RrsigHeader, writeRrsigHeader } from "../wire/rdata/values.js";
import { isSameRRset, type PackedRRset, packedRRset, packRRset, recordEnd, unpackRRset } from "../zone/packed-rrset.js";
import { hashName, NONE, type NodeRef, RRSET_HEADER_BYTES, type Zone } from "../zone/zone.js";
import { signedData, signedLabelCount } from "./canonical.js";
import type { NodeToSign } from "./nsec-chain.js";
import type { SignatureTiming } from "./signature-timing.js";
import type { ZoneKey } from "./zone-key.js";

/** An RRset of RRSIG records that lacks some, and its place among the RRsets of its node. */
interface Unfinished {
  readonly rrsets: PackedRRset[];
  readonly place: number;
  readonly ttl: number;
  /** By key. */
  readonly rrsigs: (Uint8Array | undefined)[];
}

/** An RRSIG record that waits for its signature, and its place in its RRset. */
interface Order {
  readonly rrsigs: Unfinished["rrsigs"];
  readonly place: number;
  readonly header: RrsigHeader;
  readonly data: Uint8Array;
}

/** Gives each RRset a signature by each of its keys: the earlier one if it can stay, else a new one. */
export class RRsetSigner {
  earliestExpiration = Number.POSITIVE_INFINITY;
  readonly #origin: Name;
  readonly #timing: SignatureTiming;
  readonly #zoneSigners: readonly ZoneKey[];
  readonly #apexSigners: ReadonlyMap<number, readonly ZoneKey[]>;
  readonly #previous: Zone | undefined;
  #unfinished: Unfinished[] = [];
  #orders = new Map<ZoneKey, Order[]>();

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

  /** The node's RRsets with their signatures. The list is complete once the next `settle` resolves. */
  sign({ name, signed, unsigned }: NodeToSign): PackedRRset[] {
    const rrsets = [...unsigned];
    const earlierNode = this.#previous?.nodeNamed(name) ?? NONE;
    const isApex = name.length === this.#origin.length;
    let common: Pick<RrsigHeader, "labels" | "expiration"> | undefined;
    for (const rrset of signed) {
      rrsets.push(rrset);
      const keys = (isApex && this.#apexSigners.get(rrset.type)) || this.#zoneSigners;
      if (keys.length === 0) continue;
      const earlier = this.#earlierSignatures(earlierNode, rrset);
      if (earlier && this.#keepsAll(earlier, keys)) {
        rrsets.push(earlier);
        continue;
      }
      const rrsigs = earlier ? unpackRRset(earlier).rdatas : [];
      const kept = keys.map((key) => rrsigs.find((rrsig) => this.#keeps(rrsig, 0, key)));
      common ??= { labels: signedLabelCount(name), expiration: this.#newExpiration(name) };
      const { type, ttl, rdatas } = unpackRRset(rrset);
      this.#unfinished.push({ rrsets, place: rrsets.length++, ttl, rrsigs: kept });
      for (const [place, key] of keys.entries()) {
        if (kept[place]) continue;
        const header = {
          typeCovered: type,
          algorithm: key.algorithm,
          labels: common.labels,
          originalTtl: ttl,
          expiration: common.expiration,
          inception: this.#timing.inception,
          keyTag: key.tag,
          signer: this.#origin,
        };
        this.#ordersFor(key).push({ rrsigs: kept, place, header, data: signedData(header, name, rdatas) });
      }
    }
    return rrsets;
  }

  /** Makes the signatures that have been asked for since the last call. */
  async settle(threads?: SigningThreads): Promise<void> {
    const [unfinished, orders] = [this.#unfinished, this.#orders];
    this.#unfinished = [];
    this.#orders = new Map();
    await Promise.all([...orders].map(([key, list]) => fill(list, key, threads)));
    for (const { rrsets, place, ttl, rrsigs } of unfinished) {
      rrsets[place] = packRRset({ type: Type.RRSIG, ttl, rdatas: rrsigs.filter((rrsig) => rrsig !== undefined) });
    }
  }

  /** The signatures over the same RRset in the previous zone, if the RRset has not changed. */
  #earlierSignatures(node: NodeRef, wanted: PackedRRset): PackedRRset | undefined {
    const previous = this.#previous;
    const rrset = previous && node !== NONE ? previous.findRRset(node, wanted.type) : NONE;
    if (!previous || rrset === NONE || !isSameRRset(previous, rrset, wanted)) return undefined;
    const signatures = previous.signaturesOf(rrset);
    return signatures === NONE ? undefined : packedRRset(previous, signatures);
  }

  /** Whether the RRset has a signature that stays for each key in turn, and no other. */
  #keepsAll({ data, start, end }: PackedRRset, keys: readonly ZoneKey[]): boolean {
    let record = start + RRSET_HEADER_BYTES;
    for (const key of keys) {
      if (record === end || !this.#keeps(data, record + 2, key)) return false;
      record = recordEnd(data, record);
    }
    return record === end;
  }

  /** Whether the RRSIG at `at` is the key's and can stay. If so, it counts towards `earliestExpiration`. */
  #keeps(data: Uint8Array, at: number, key: ZoneKey): boolean {
    const rrsig = decodeRrsigValidity(data.subarray(at));
    if (rrsig.keyTag !== key.tag || rrsig.algorithm !== key.algorithm || !this.#timing.canKeep(rrsig)) return false;
    this.earliestExpiration = Math.min(this.earliestExpiration, rrsig.expiration);
    return true;
  }

  #newExpiration(name: Name): number {
    const expiration = this.#timing.expiration(hashName(fromByteString(name), 0, name.length));
    this.earliestExpiration = Math.min(this.earliestExpiration, expiration);
    return expiration;
  }

  #ordersFor(key: ZoneKey): Order[] {
    const orders = this.#orders.get(key) ?? [];
    if (orders.length === 0) this.#orders.set(key, orders);
    return orders;
  }
}

async function fill(orders: readonly Order[], key: ZoneKey, threads?: SigningThreads): Promise<void> {
  const signatures = await key.signAll(
    orders.map(({ data }) => data),
    threads,
  );
  for (const [index, { rrsigs, place, header }] of orders.entries()) {
    rrsigs[place] = writeRrsigHeader(new ByteWriter(), header).bytes(signatures[index]).view();
  }
}
