import { bytesEqual } from "../../wire/bytes.js";
import { firstLabel, formatName, type Name, namesEqual, parentName } from "../../wire/name.js";
import { decodeBase32Hex } from "../../wire/rdata/base32.js";
import type { Nsec3 } from "../../wire/rdata/values.js";
import { decodeNsec3, NSEC3_SHA1 } from "../../wire/rdata/values.js";
import type { RRset } from "../../wire/record.js";
import { nsec3Hash } from "../nsec3.js";
import type { Budget } from "./budget.js";
import { endsAuthority, isBetween, type NsecSpans } from "./spans.js";
import { Bogus, SECURE } from "./verdict.js";

const OPT_OUT = 1;
/** RFC 9276 §3.2, at the starting points of its Appendix A. */
const MAX_SECURE_ITERATIONS = 100;
const MAX_ITERATIONS = 500;

type Span = Nsec3 & { readonly hash: Uint8Array; readonly optOut: boolean };

export function nsec3Spans(rrsets: readonly RRset[], apex: Name, budget: Budget): NsecSpans {
  const records = rrsets.flatMap((rrset) => nsec3Of(rrset, apex) ?? []);
  if (records.length === 0) throw new Bogus(`${formatName(apex)} has no NSEC3 record of a known kind`);
  const { iterations, salt } = records[0];
  if (records.some((record) => record.iterations !== iterations || !bytesEqual(record.salt, salt))) {
    throw new Bogus(`the NSEC3 records of ${formatName(apex)} differ in their parameters`); // RFC 5155 §8.2
  }
  const reason = `${formatName(apex)} uses ${iterations} NSEC3 iterations`;
  if (iterations > MAX_ITERATIONS) throw new Bogus(reason);

  const hashes = new Map<Name, Uint8Array>();
  const hashOf = (name: Name): Uint8Array => {
    if (!hashes.has(name)) budget.spend("NSEC3 hashes");
    const hash = hashes.get(name) ?? nsec3Hash(name, salt, iterations);
    hashes.set(name, hash);
    return hash;
  };
  const typesAt: NsecSpans["typesAt"] = (name) => records.find(({ hash }) => bytesEqual(hash, hashOf(name)))?.types;
  return {
    // An insecure proof is checked all the same, or any one NSEC3 record would let a forger strip the whole zone.
    verdict: iterations > MAX_SECURE_ITERATIONS ? { security: "insecure", reason } : SECURE,
    typesAt,
    spanAround: (name) => records.find(({ hash, next }) => isBetween(hash, hashOf(name), next, Buffer.compare)),
    encloses(name) {
      const types = typesAt(name);
      return types !== undefined && !endsAuthority(types); // RFC 5155 §8.3
    },
  };
}

/** RFC 5155 §3.2. Records with an unknown hash or flag are ignored (§8.1, §8.2). */
function nsec3Of({ name, rdatas: [rdata] }: RRset, apex: Name): Span | undefined {
  const nsec3 = decodeNsec3(rdata);
  const hash = decodeBase32Hex(firstLabel(name));
  if (nsec3.algorithm !== NSEC3_SHA1 || nsec3.flags > OPT_OUT || hash?.length !== nsec3.next.length) return undefined;
  return namesEqual(parentName(name), apex) ? { ...nsec3, hash, optOut: nsec3.flags === OPT_OUT } : undefined;
}
