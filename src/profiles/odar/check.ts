import { parseAddress, reverseName } from "../../wire/address.js";
import { bytesEqual } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { formatHost, labelsOf, lowerName, type Name, nameAt, ROOT } from "../../wire/name.js";
import { decodeLongTxt } from "../../wire/rdata/values.js";
import type { SourceRecord } from "../../zone/builder.js";
import type { Inspector } from "../publisher.js";
import { SIGN_THE_ZONE } from "../publisher.js";
import { type AuthenticityObject, isOdarRecord, nameOf, verifyObject } from "./object.js";
import { isRevocationName, readRevocation, revocationName } from "./revocation.js";

export function checkOdar(inspector: Inspector): void {
  for (const record of inspector.ofType(Type.TXT)) {
    if (!isOdarRecord(record.rdata)) continue;
    const kind = isRevocationName(record.name) ? "revocation" : "object";
    // Section 3.1
    if (!inspector.isSigned) {
      const cause = `the ODAR ${kind} at ${formatHost(record.name)} is in an unsigned zone, so clients must reject it`;
      inspector.broken(record, cause, SIGN_THE_ZONE);
    }
    inspector.attempt(record, () => {
      if (kind === "revocation") readRevocation(decodeLongTxt(record.rdata));
      else checkObject(inspector, record);
    });
  }
}

function checkObject(inspector: Inspector, record: SourceRecord): void {
  const host = formatHost(record.name);
  const odarRdatas = (name: Name): Uint8Array[] =>
    inspector
      .find(name, Type.TXT)
      .map(({ rdata }) => rdata)
      .filter(isOdarRecord);
  if (!bytesEqual(odarRdatas(record.name)[0], record.rdata)) {
    inspector.broken(record, `${host} has more than one ODAR object`, "give each address to one resolver");
  }
  const object = verifyObject(decodeLongTxt(record.rdata));
  checkBinding(inspector, record, object);
  const id = object["resolver-id"];
  // Section 8
  for (const endpoint of object.endpoints.filter((each) => /^(http|dns|udp|tcp):/i.test(each))) {
    inspector.warn(record, `the ODAR endpoint ${endpoint} has no TLS to authenticate it by`, "use one with TLS");
  }
  const mention = `"resolver-id":${JSON.stringify(id)}`;
  if (odarRdatas(revocationName(record.name)).some((rdata) => decodeLongTxt(rdata).includes(mention))) {
    inspector.broken(
      record,
      `${id} is both published and revoked at ${host}`,
      "remove the object, or give it a new id",
    );
  }
}

function checkBinding(inspector: Inspector, record: SourceRecord, object: AuthenticityObject): void {
  const [resolverName, endpoints] = [nameOf(object), object.endpoints];
  const targets = inspector.find(record.name, Type.PTR).map(({ rdata }) => formatHost(lowerName(nameAt(rdata))));
  if (targets.length === 0 || targets.some((target) => target !== resolverName)) {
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
