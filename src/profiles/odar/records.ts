import { parseAddress, reverseName } from "../../wire/address.js";
import { Type } from "../../wire/codes.js";
import { formatHost, type Name, nameAt } from "../../wire/name.js";
import { encodeLongTxt, encodeTarget } from "../../wire/rdata/values.js";
import { DEFAULT_TTL } from "../dns-sd.js";
import { blaming, type Publisher } from "../profile.js";
import { classlessName } from "./classless.js";
import { attest, type ResolverIdentity } from "./object.js";
import type { OdarResolver } from "./schema.js";

export interface OdarSummary {
  readonly identity: ResolverIdentity;
  /** The operator's key, as Base64 SubjectPublicKeyInfo. */
  readonly publicKey: string;
}

export async function publishOdar(resolver: OdarResolver, publisher: Publisher): Promise<OdarSummary> {
  const { ttl = DEFAULT_TTL } = resolver;
  const identity: ResolverIdentity = {
    "resolver-id": resolver.id,
    "resolver-name": formatHost(resolver.name),
    operator: resolver.operator,
    endpoints: [...new Set(resolver.endpoints)].sort(),
    alpn: resolver.alpn,
  };
  const signer = await blaming(["key"], () => publisher.signerFor("odar", resolver.name, resolver.key ?? {}));
  const rdata = encodeLongTxt(attest(identity, signer));
  for (const [index, endpoint] of resolver.endpoints.entries()) {
    const address = parseAddress(endpoint);
    if (!address) continue;
    blaming(["endpoints", index], () => {
      const name = placeFor(reverseName(address, resolver.suffix), ttl, publisher);
      publisher.add({ name, type: Type.PTR, ttl, rdata: encodeTarget(resolver.name) });
      publisher.add({ name, type: Type.TXT, ttl, rdata });
    });
  }
  return { identity, publicKey: signer.publicKey };
}

/** RFC 2317 §4: in a classless zone the records live behind a CNAME in the parent. */
function placeFor(reverse: Name, ttl: number, publisher: Publisher): Name {
  const alias = publisher.find(reverse, Type.CNAME).at(0);
  if (alias) return nameAt(alias.rdata);
  const classless = classlessName(reverse, publisher.origins());
  if (classless && publisher.zoneOf(reverse)) {
    publisher.add({ name: reverse, type: Type.CNAME, ttl, rdata: encodeTarget(classless) });
  }
  return classless ?? reverse;
}
