// The certificate of a fixture's own TLS listeners.

import type { Snapshot } from "../build/snapshot.js";
import type { Credentials } from "../keys/credentials.js";
import { PROFILES } from "../profiles/list.js";
import { Type } from "../wire/codes.js";
import { formatHost, nameAt } from "../wire/name.js";
import { type CertificateAuthority, createAuthority } from "./authority.js";

/** The certificate must fit in a TLS handshake. */
const MAX_HOSTS = 200;

type Published = Pick<Snapshot, "settings" | "zones" | "web" | "summaries">;

export interface Issued extends CertificateAuthority {
  readonly credentials: Credentials;
}

export async function issueCertificate(published: Published): Promise<Issued> {
  const authority = await createAuthority();
  return { ...authority, credentials: await authority.issue(hostsOf(published)) };
}

/** Every name by which a client may come to ask for the fixture. */
function hostsOf({ settings, zones, web, summaries }: Published): string[] {
  const hosts = [
    ...PROFILES.flatMap(({ key, tlsNames }) => summaries[key].flatMap((summary) => tlsNames?.(summary) ?? [])),
    ...web.keys(),
    ...zones.flatMap(({ zone }) => [
      formatHost(zone.origin),
      `*.${formatHost(zone.origin)}`,
      ...zone.recordsAt(zone.origin, Type.NS).map(({ rdata }) => formatHost(nameAt(rdata))),
    ]),
  ].map((host) => host.toLowerCase());
  const addresses = (settings.listen.dns ?? []).map(({ address }) => address.split("%")[0]);
  const named = hosts.filter((host) => /^(\*\.)?[a-z\d][a-z\d.-]*$/.test(host));
  return [...new Set(["localhost", "127.0.0.1", "::1", ...addresses, ...named])].slice(0, MAX_HOSTS);
}
