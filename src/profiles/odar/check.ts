import { Fault } from "../../common/problems.js";
import { parseAddress, reverseName } from "../../wire/address.js";
import { bytesEqual } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { formatHost, labelsOf, lowerName, type Name, nameAt, ROOT } from "../../wire/name.js";
import { decodeLongTxt } from "../../wire/rdata/values.js";
import type { DraftRecord } from "../../zone/draft.js";
import type { Inspector } from "../profile.js";
import { type AuthenticityObject, looksLikeObject, verifyObject } from "./object.js";

const OPENING_BRACE = 0x7b;

export function checkOdar(inspector: Inspector): void {
  for (const record of inspector.ofType(Type.TXT)) {
    if (!isObject(record) || labelsOf(lowerName(record.name))[0] === "_revoked") continue;
    const host = formatHost(record.name);
    // Section 3.1
    if (!inspector.isSigned) {
      const cause = `the ODAR object at ${host} is in an unsigned zone, so clients must reject it`;
      inspector.broken(record, cause, "sign the zone: set `dnssec: true` for it in the configuration");
    }
    if (!bytesEqual(inspector.find(record.name, Type.TXT).filter(isObject)[0].rdata, record.rdata)) {
      inspector.broken(record, `${host} has more than one ODAR object`, "give each address to one resolver");
    }
    try {
      checkBinding(inspector, record, verifyObject(decodeLongTxt(record.rdata)));
    } catch (thrown) {
      if (!(thrown instanceof Fault)) throw thrown;
      inspector.broken(record, thrown.message, thrown.remedy);
    }
  }
}

function isObject({ rdata }: DraftRecord): boolean {
  return rdata[1] === OPENING_BRACE && looksLikeObject(decodeLongTxt(rdata));
}

function checkBinding(inspector: Inspector, record: DraftRecord, object: AuthenticityObject): void {
  const { "resolver-name": resolverName, endpoints } = object;
  const targets = inspector.find(record.name, Type.PTR).map(({ rdata }) => formatHost(lowerName(nameAt(rdata))));
  if (targets.length === 0 || targets.some((target) => target !== resolverName.toLowerCase())) {
    const cause = `the PTR of ${formatHost(record.name)} is ${targets.join(" and ") || "missing"}`;
    inspector.broken(record, cause, `give it one PTR, to the object's resolver-name ${resolverName}`);
  }
  if (endpoints.join("\n") !== endpoints.toSorted().join("\n")) {
    inspector.broken(record, "the ODAR object's endpoints are not sorted", "sort them, and sign it again");
  }
  const owner = addressLabels(record.name);
  const addresses = endpoints.flatMap((endpoint) => parseAddress(endpoint) ?? []);
  if (owner && !addresses.some((address) => addressLabels(reverseName(address, ROOT)) === owner)) {
    const cause = `the ODAR object at ${formatHost(record.name)} does not list that address`;
    inspector.broken(record, cause, "add the address to its endpoints, and sign it again");
  }
}

/** The labels that spell the address in a reverse name. A classless zone's own label is not among them. */
function addressLabels(name: Name): string | undefined {
  const labels = labelsOf(lowerName(name));
  const tree = labels.findIndex((label) => label === "in-addr" || label === "ip6");
  if (tree < 0) return undefined;
  const spelling = labels.slice(0, tree);
  return (labels[tree] === "in-addr" && tree === 5 ? spelling.toSpliced(1, 1) : spelling).join(".");
}
