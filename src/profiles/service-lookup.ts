// Finding a service's endpoints: through SVCB (RFC 9460 §3), SRV (RFC 2782) and DNS-SD (RFC 6763 §4).
import type { Answer } from "../dnssec/validate/validator.js";
import { formatAddress } from "../wire/address.js";
import { readU16 } from "../wire/bytes.js";
import { Type } from "../wire/codes.js";
import { compareNames, formatName, type Name, nameAt, ROOT } from "../wire/name.js";
import { decodeSvcb, fixedSizeItems, type Svcb, SvcKey, type SvcParams } from "../wire/rdata/svcb.js";
import { decodeSrv, type Srv } from "../wire/rdata/values.js";
import type { DiscoverySession } from "./discovery-session.js";

const MAX_ALIASES = 8;
const COMMON_KEYS = [SvcKey.alpn, SvcKey.noDefaultAlpn, SvcKey.port, SvcKey.ipv4hint, SvcKey.ipv6hint];

export interface ServiceChain {
  /** The RRset at the first name, then at each AliasMode target. */
  readonly answers: readonly Answer[];
  /** The usable ServiceMode records of the last RRset, best first, each with "." replaced by its owner. */
  readonly bindings: readonly Svcb[];
  /** The last AliasMode target. "." says that the service does not exist (RFC 9460 §2.5.1). */
  readonly alias?: Name;
}

/** `knownKeys` are the SvcParamKeys that the caller understands beyond the common ones. */
export async function followBindings(
  session: DiscoverySession,
  start: Name,
  type: number,
  knownKeys: readonly number[],
): Promise<ServiceChain> {
  const answers: Answer[] = [];
  let alias: Name | undefined;
  while (answers.length <= MAX_ALIASES) {
    const answer = await session.lookup(alias ?? start, type);
    answers.push(answer);
    const records = answer.rdatas.toSorted(Buffer.compare).map(decodeSvcb);
    // §2.4.1: beside an AliasMode record, which sorts first, the others do not count.
    if (records.at(0)?.priority !== 0) {
      const usable = records.filter((record) => isCompatible(session, record, [...COMMON_KEYS, ...knownKeys]));
      const bindings = usable.map((record) => (record.target === ROOT ? { ...record, target: answer.name } : record));
      return { answers, bindings, alias };
    }
    alias = records[0].target;
    session.pass("alias", `${formatName(answer.name)} is an alias for ${formatName(alias)}`);
    if (alias === ROOT) return { answers, bindings: [], alias };
  }
  return session.refuse("limit", `${formatName(start)} loops, or leads through more than ${MAX_ALIASES} aliases`);
}

/** RFC 9460 §8. */
function isCompatible(session: DiscoverySession, { target, params }: Svcb, knownKeys: readonly number[]): boolean {
  const mandatory = itemsOf(params, SvcKey.mandatory, 2).map((item) => readU16(item, 0));
  const unknown = mandatory.find((key) => !knownKeys.includes(key));
  if (unknown !== undefined) session.note("mandatory", `${formatName(target)} is skipped: it needs key${unknown}`);
  return unknown === undefined;
}

export function hintsOf(params: SvcParams): string[] {
  return [...itemsOf(params, SvcKey.ipv4hint, 4), ...itemsOf(params, SvcKey.ipv6hint, 16)].map(formatAddress);
}

function itemsOf(params: SvcParams, key: number, size: number): Uint8Array[] {
  return fixedSizeItems(params.get(key) ?? new Uint8Array(), size);
}

/** RFC 9460 §7.3: hints count only when there are no address records. */
export async function addressesOrHints(
  session: DiscoverySession,
  host: Name,
  hints: readonly string[],
): Promise<string[]> {
  const addresses = await session.addresses(host);
  return addresses.length > 0 ? addresses : [...hints];
}

/** The names of a service type's instances, in canonical order. */
export async function browse(session: DiscoverySession, typeName: Name): Promise<Name[]> {
  const { rdatas } = await session.lookup(typeName, Type.PTR);
  return rdatas.map((rdata) => nameAt(rdata)).sort(compareNames);
}

/** The SRV records at `name`, less any that says "no such service". */
export async function locations(session: DiscoverySession, name: Name): Promise<Srv[]> {
  const { rdatas } = await session.lookup(name, Type.SRV);
  return rdatas.map(decodeSrv).filter(({ target }) => target !== ROOT);
}

/** RFC 2782: by priority, then drawn by weight. Records without weight come out in the order of their targets. */
export function inSrvOrder(records: readonly Srv[], random: () => number): Srv[] {
  const left = records.toSorted(
    (a, b) => a.priority - b.priority || a.weight - b.weight || compareNames(a.target, b.target) || a.port - b.port,
  );
  return records.map(() => {
    const rivals = left.filter(({ priority }) => priority === left[0].priority);
    let draw = Math.floor(random() * (rivals.reduce((sum, { weight }) => sum + weight, 0) + 1));
    const drawn = rivals.findIndex(({ weight }) => {
      draw -= weight;
      return draw <= 0;
    });
    return left.splice(drawn, 1)[0];
  });
}
