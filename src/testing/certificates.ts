// The certificate of a fixture's own TLS listeners.

import type { Prepared } from "../build/prepare.js";
import type { Credentials } from "../keys/credentials.js";
import { PROFILES } from "../profiles/list.js";
import { Type } from "../wire/codes.js";
import { formatHost, nameAt } from "../wire/name.js";
import { type CertificateAuthority, createAuthority } from "./authority.js";

/** The certificate must fit in a TLS handshake. */
const MAX_HOSTS = 200;

export interface Issued extends CertificateAuthority {
  readonly credentials: Credentials;
}

export async function issueCertificate(prepared: Prepared): Promise<Issued> {
  const authority = await createAuthority();
  return { ...authority, credentials: await authority.issue(hostsOf(prepared)) };
}

/** Every name by which a client may come to ask for the fixture. */
function hostsOf({ settings, zones, publication: { web, summaries } }: Prepared): string[] {
  const hosts = [
    ...PROFILES.flatMap(({ key, tlsNames }) => summaries[key].flatMap((summary) => tlsNames?.(summary) ?? [])),
    ...web.keys(),
    ...zones.all.flatMap(({ builder, origin, hasSoa }) => [
      ...(hasSoa ? [formatHost(origin), `*.${formatHost(origin)}`] : []),
      ...builder.find(origin, Type.NS).map(({ rdata }) => formatHost(nameAt(rdata))),
    ]),
  ].map((host) => host.toLowerCase());
  const addresses = (settings.listen.dns ?? []).map(({ address }) => address.split("%")[0]);
  const named = hosts.filter((host) => /^(\*\.)?[a-z\d][a-z\d.-]*$/.test(host));
  return [...new Set(["localhost", "127.0.0.1", "::1", ...addresses, ...named])].slice(0, MAX_HOSTS);
}
