// One pass over everything published. It finds the drafts' records whether zonecast or a person wrote them.
import { Match, Outcome } from "../../authority/match.js";
import type { Snapshot } from "../../build/snapshot.js";
import type { Pace } from "../../common/pace.js";
import { agentRecordName, isIdentityRecord } from "../../profiles/agents/identity.js";
import { BASE_DOTS, CALL_HOME, offeredProtocols } from "../../profiles/dots/channels.js";
import { isOdarRecord } from "../../profiles/odar/object.js";
import { fromByteString } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { lowerName, type Name, nameAt, parentName, ROOT } from "../../wire/name.js";
import { viewOf } from "../../wire/name-bytes.js";
import { decodeLongTxt, decodeNaptr } from "../../wire/rdata/values.js";
import type { ResourceRecord } from "../../wire/record.js";
import { NONE, type NodeRef, type Zone } from "../../zone/zone.js";
import { ZoneIndex } from "../../zone/zone-index.js";

export interface Found {
  /** Where the CNAMEs led. */
  readonly name: Name;
  readonly rdatas: readonly Uint8Array[];
  readonly isSigned: boolean;
}

const AGENT_LABEL = agentRecordName(ROOT).slice(0, -1);
const NOTABLE_TYPES: ReadonlySet<number> = new Set([Type.SVCB, Type.TXT, Type.NAPTR]);
const MAX_CNAMES = 8;
/** Reading the clock costs more than counting a node's records. */
const NODES_BETWEEN_CHECKS = 64;

const surveys = new WeakMap<Snapshot, Promise<Survey>>();

/** Names in it are in lower case. */
export class Survey {
  readonly recordCounts = new Map<Zone, number>();
  readonly types = new Set<number>();
  readonly agents = new Set<Name>();
  /** Each owner of DOTS rules, with the names that those lead to. */
  readonly dotsRules = new Map<Name, Name[]>();
  /** The text of each ODAR object or revocation, with its owners. */
  readonly odarDocuments = new Map<string, Name[]>();
  readonly #zones: ZoneIndex;
  readonly #multicast = new Map<Name, ResourceRecord[]>();

  /** A Snapshot is surveyed once, when a page first needs it. */
  static of(snapshot: Snapshot, pace: Pace): Promise<Survey> {
    const survey = surveys.get(snapshot) ?? new Survey(snapshot).#make(snapshot, pace);
    surveys.set(snapshot, survey);
    return survey;
  }

  private constructor({ zones }: Snapshot) {
    this.#zones = new ZoneIndex(zones.map(({ zone }) => zone));
  }

  /** What a query would get, through CNAMEs and wildcards. Undefined when the answer lies with another server. */
  find(name: Name, type: number, aliasesLeft: number = MAX_CNAMES): Found | undefined {
    const multicast = this.#multicast.get(lowerName(name))?.filter((record) => record.type === type);
    if (multicast) return { name, rdatas: multicast.map(({ rdata }) => rdata), isSigned: false };
    const bytes = viewOf(fromByteString(name));
    const zone = this.#zones.zoneFor(bytes, 0, name.length, type);
    if (!zone) return undefined;
    const { outcome, rrset } = new Match(zone).find(zone, bytes, 0, name.length, type);
    if (outcome === Outcome.REFERRAL || outcome === Outcome.DNAME) return undefined;
    if (outcome === Outcome.CNAME && aliasesLeft > 0) {
      return this.find(nameAt(zone.rdatasOf(rrset)[0]), type, aliasesLeft - 1);
    }
    return { name, rdatas: outcome === Outcome.ANSWER ? zone.rdatasOf(rrset) : [], isSigned: isSigned(zone) };
  }

  async #make({ zones, advertisement }: Snapshot, pace: Pace): Promise<this> {
    for (const { zone } of zones) {
      const { nodes } = zone.buffers;
      let count = 0;
      for (let index = 0; index < nodes.length; index++) {
        if (index % NODES_BETWEEN_CHECKS === 0 && pace.isDue) await pace.giveWay();
        count += this.#visit(zone, nodes[index]);
      }
      this.recordCounts.set(zone, count);
    }
    for (const record of advertisement.records) {
      if (pace.isDue) await pace.giveWay();
      const name = lowerName(record.name);
      append(this.#multicast, name, record);
      this.types.add(record.type);
      this.#note(name, record.type, record.rdata);
    }
    return this;
  }

  /** Returns the number of the node's records. */
  #visit(zone: Zone, node: NodeRef): number {
    let count = 0;
    for (let rrset = zone.firstRRset(node); rrset !== NONE; rrset = zone.nextRRset(rrset)) {
      const type = zone.typeOf(rrset);
      this.types.add(type);
      for (let at = zone.recordsStart(rrset); at < zone.recordsEnd(rrset); at = zone.nextRecord(at)) count++;
      if (!NOTABLE_TYPES.has(type)) continue;
      const name = lowerName(zone.nameOf(node));
      for (const rdata of zone.rdatasOf(rrset)) this.#note(name, type, rdata);
    }
    return count;
  }

  #note(name: Name, type: number, rdata: Uint8Array): void {
    if (name.startsWith(AGENT_LABEL) && (type === Type.SVCB || (type === Type.TXT && isIdentityRecord(rdata)))) {
      this.agents.add(parentName(name));
    } else if (type === Type.TXT && isOdarRecord(rdata)) {
      append(this.odarDocuments, decodeLongTxt(rdata), name);
    } else if (type === Type.NAPTR) {
      const { service, replacement } = decodeNaptr(rdata);
      const isDots = [BASE_DOTS, CALL_HOME].some((each) => offeredProtocols(service, each));
      if (isDots) append(this.dotsRules, name, lowerName(replacement));
    }
  }
}

/** By zonecast or elsewhere. */
export function isSigned(zone: Zone): boolean {
  const soa = zone.findRRset(zone.apex, Type.SOA);
  return soa !== NONE && zone.signaturesOf(soa) !== NONE;
}

function append<Key, Item>(lists: Map<Key, Item[]>, key: Key, item: Item): void {
  const list = lists.get(key);
  if (list) list.push(item);
  else lists.set(key, [item]);
}
