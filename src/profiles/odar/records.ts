import { canonicalJson } from "../../common/canonical-json.js";
import type { Signer } from "../../keys/signers.js";
import { parseAddress, reverseName } from "../../wire/address.js";
import { Type } from "../../wire/codes.js";
import { formatHost, type Name, nameAt, parentName } from "../../wire/name.js";
import { encodeLongTxt, encodeTarget } from "../../wire/rdata/values.js";
import { DEFAULT_TTL } from "../dns-sd.js";
import type { Publisher } from "../publisher.js";
import { blaming } from "../publisher.js";
import type { AdoptedResolver } from "./adopt.js";
import { completeObject } from "./adopt.js";
import { classlessName } from "./classless.js";
import { attest } from "./document.js";
import { publishBlock } from "./ipfs.js";
import type { ResolverIdentity } from "./object.js";
import { revocationName } from "./revocation.js";
import type { OdarResolver } from "./schema.js";
import type { OdarSummary } from "./summary.js";

export async function publishOdar(resolver: AdoptedResolver, publisher: Publisher): Promise<OdarSummary> {
  const identity: ResolverIdentity = {
    "resolver-id": resolver.id,
    "resolver-name": formatHost(resolver.name),
    operator: resolver.operator,
    endpoints: [...new Set(resolver.endpoints)].sort(),
    alpn: resolver.alpn,
  };
  const signer = await blaming(["key"], () => publisher.signerFor("odar", resolver.name, resolver.key ?? {}));
  if (resolver.writtenAt) completeObject(resolver, resolver.writtenAt, attest(identity, signer), publisher);
  else if (resolver.arpa) addReverseRecords(resolver, identity, signer, publisher);
  const block = resolver.ipfs && (await publishBlock(resolver, resolver.ipfs, identity, signer, publisher));
  return { identity, publicKey: signer.publicKey, revoked: resolver.revoked, block };
}

/** Section 3.1. A revocation takes the place of both the PTR and the object. */
function addReverseRecords(
  resolver: OdarResolver,
  identity: ResolverIdentity,
  signer: Signer,
  publisher: Publisher,
): void {
  const { id, revoked, ttl = DEFAULT_TTL } = resolver;
  const rdata = encodeLongTxt(revoked ? canonicalJson({ "resolver-id": id, revoked }) : attest(identity, signer));
  for (const [index, endpoint] of resolver.endpoints.entries()) {
    const address = parseAddress(endpoint);
    if (!address) continue;
    blaming(["endpoints", index], () => {
      const name = placeFor(reverseName(address, resolver.suffix), ttl, publisher);
      if (!revoked) publisher.add({ name, type: Type.PTR, ttl, rdata: encodeTarget(resolver.name) });
      publisher.add({ name: revoked ? revocationName(name) : name, type: Type.TXT, ttl, rdata });
    });
  }
}

/** RFC 2317 §4: in a classless zone the records live behind a CNAME in the parent. */
function placeFor(reverse: Name, ttl: number, publisher: Publisher): Name {
  const alias = publisher.find(reverse, Type.CNAME).at(0);
  if (alias) return nameAt(alias.rdata);
  const classless = classlessName(reverse, publisher.origins());
  if (classless && answersFor(reverse, publisher)) {
    publisher.add({ name: reverse, type: Type.CNAME, ttl, rdata: encodeTarget(classless) });
  }
  return classless ?? reverse;
}

/** False for a name outside our zones, or delegated away from them. */
function answersFor(name: Name, publisher: Publisher): boolean {
  const origin = publisher.zoneOf(name);
  for (let above = name; origin && above.length > origin.length; above = parentName(above)) {
    if (publisher.find(above, Type.NS).length > 0) return false;
  }
  return origin !== undefined;
}
