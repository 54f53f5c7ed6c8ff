// The library's discovery functions. Each loads its code on first use, so that importing the package stays cheap.
import type { AgentChoice, AgentReport } from "../profiles/agents/discover.js";
import type { DiscoveryContext } from "../profiles/discovery.js";
import type { DiscoverOptions } from "../profiles/discovery-context.js";
import type { DotsChoice, DotsReport } from "../profiles/dots/discover.js";
import type { TransportsReport } from "../profiles/nameservers/discover.js";
import type { OdarChoice, OdarReport } from "../profiles/odar/discover.js";
import type { ResolversReport } from "../profiles/resolvers/discover.js";

export type DiscoverAgentOptions = DiscoverOptions & AgentChoice;
export type DiscoverOdarOptions = Omit<DiscoverOptions, "connect"> & OdarChoice;
export type DiscoverDotsOptions = Omit<DiscoverOptions, "connect"> & DotsChoice;

/** Browses for DoT, DoH and DoQ resolvers: over mDNS in `local`, and over unicast DNS-SD in any other domain. */
export async function discoverResolvers(domain = "local", options: DiscoverOptions = {}): Promise<ResolversReport> {
  const { findResolvers } = await import("../profiles/resolvers/discover.js");
  return findResolvers(await contextFor(options), domain);
}

/** Resolves an agent's name into endpoints, and verifies them. */
export async function discoverAgent(name: string, options: DiscoverAgentOptions = {}): Promise<AgentReport> {
  const { findAgent } = await import("../profiles/agents/discover.js");
  return findAgent(await contextFor(options), name, options);
}

/** Reads a name server's DNST and TLSA records, which count only under DNSSEC. */
export async function discoverTransports(name: string, options: DiscoverOptions = {}): Promise<TransportsReport> {
  const { findTransports } = await import("../profiles/nameservers/discover.js");
  return findTransports(await contextFor(options), name);
}

/** Verifies a resolver's identity, given its IP address or its name: in the reverse tree, or with `index` on IPFS. */
export async function discoverOdar(resolver: string, options: DiscoverOdarOptions = {}): Promise<OdarReport> {
  const { findOdar } = await import("../profiles/odar/discover.js");
  return findOdar(await contextFor(options), resolver, options);
}

/** Finds DOTS peers by RFC 8973. Without a domain, only the configuration and DHCP options in `options` count. */
export async function discoverDots(domain?: string, options: DiscoverDotsOptions = {}): Promise<DotsReport> {
  const { findDotsPeers } = await import("../profiles/dots/discover.js");
  return findDotsPeers(await contextFor(options), domain, options);
}

async function contextFor(options: DiscoverOptions): Promise<DiscoveryContext> {
  return (await import("../profiles/discovery-context.js")).discoveryContext(options);
}
