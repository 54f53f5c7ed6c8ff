// Discovery of Designated Resolvers (RFC 9462).
import { type CodePoints, Type } from "../../wire/codes.js";
import { childName, type Name, parseName } from "../../wire/name.js";
import { encodeSvcb } from "../../wire/rdata/svcb.js";
import type { ResourceRecord } from "../../wire/record.js";
import { hintParams } from "../binding.js";
import { type ConnectionParameters, toSvcParams } from "./parameters.js";

export const RESOLVER_ARPA = parseName("resolver.arpa");
/** §4: what a client that knows only its resolver's address asks for. */
export const DDR_NAME = childName(RESOLVER_ARPA, "_dns");

interface Designation {
  readonly adn: Name;
  readonly priority: number;
  readonly ttl: number;
  readonly instances: readonly (ConnectionParameters & { readonly port: number })[];
  readonly addresses: readonly Uint8Array[];
}

/** §4 and §5. The target is the name in the certificate. Android does not look it up, so it needs the hints. */
export function designationRecords(
  { adn, priority, ttl, instances, addresses }: Designation,
  codePoints: CodePoints,
): ResourceRecord[] {
  return [DDR_NAME, childName(adn, "_dns")].flatMap((name) =>
    instances.map(({ alpn, path, port }) => {
      const params = new Map([...toSvcParams({ alpn, path }, port, codePoints), ...hintParams(addresses)]);
      return { name, type: Type.SVCB, ttl, rdata: encodeSvcb({ priority, target: adn, params }) };
    }),
  );
}

/** §4: the ADN must resolve, although a LAN's is often in no public zone. */
export function adnRecords({ adn, ttl, addresses }: Designation): ResourceRecord[] {
  return addresses.map((rdata) => ({ name: adn, type: rdata.length === 4 ? Type.A : Type.AAAA, ttl, rdata }));
}
