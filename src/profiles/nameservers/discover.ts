// Which transports a name server offers, by its DNST and TLSA records.
import { firstToAnswer } from "../../common/remote.js";
import { Type } from "../../wire/codes.js";
import { formatHost, type Name } from "../../wire/name.js";
import { DnstFlag } from "../../wire/rdata/values.js";
import { type DiscoveryContext, type DiscoveryReport, PROBE_QUERY } from "../discovery.js";
import { DiscoverySession } from "../discovery-session.js";
import { parseHostName } from "../names.js";
import { authenticateByDane, decodeTlsa, isUsableTlsa, type TlsaRecord } from "./dane.js";
import { dotTlsaName } from "./records.js";

type DnstTransport = "udp" | "tcp" | "dot";

export interface TransportsReport extends DiscoveryReport {
  readonly transports: readonly DnstTransport[];
  readonly addresses: readonly string[];
  /** The usable records for DoT. */
  readonly tlsa: readonly TlsaRecord[];
}

type Findings = Omit<TransportsReport, keyof DiscoveryReport>;

const FLAGS: readonly [DnstTransport, number][] = [
  ["udp", DnstFlag.UDP],
  ["tcp", DnstFlag.TCP],
  ["dot", DnstFlag.DOT],
];
const DOT_PORT = 853;

export function findTransports(context: DiscoveryContext, server: string): Promise<TransportsReport> {
  const name = parseHostName(server);
  const session = new DiscoverySession(context);
  return session.run<Findings>({ transports: [], addresses: [], tlsa: [] }, async () => {
    const transports = await signalledTransports(session, name);
    const addresses = await session.addresses(name);
    if (!transports.includes("dot")) return { transports, addresses, tlsa: [] };
    const { rdatas } = await session.secureLookup(dotTlsaName(name), Type.TLSA);
    const findings = { transports, addresses, tlsa: rdatas.map(decodeTlsa).filter(isUsableTlsa) };
    if (findings.tlsa.length === 0) {
      const detail = "DoT is offered without a usable TLSA record, so it cannot be authenticated";
      if (context.connect) session.refuse("tlsa", detail);
      session.note("tlsa", detail);
    }
    if (context.connect) await tryDot(session, formatHost(name), findings);
    return findings;
  });
}

async function signalledTransports(session: DiscoverySession, name: Name): Promise<DnstTransport[]> {
  const host = formatHost(name);
  const { rdatas, security } = await session.secureLookup(name, session.context.codePoints.dnst);
  // Security Considerations: whoever strips the record must not be able to force a downgrade.
  if (security !== "secure") {
    session.refuse("dnssec-required", `${host} gave no DNST record, but without DNSSEC that cannot be verified`);
  }
  if (rdatas.length === 0) session.giveUp("dnst", `${host} has no DNST record`);
  if (rdatas.some(({ length }) => length !== 1)) session.refuse("dnst", `a DNST record of ${host} is not one octet`);
  const transports = FLAGS.filter(([, flag]) => rdatas.some(([flags]) => flags & flag)).map(([transport]) => transport);
  if (transports.length === 0) session.refuse("dnst", `the DNST record of ${host} names no transport`);
  session.pass("dnst", `${host} offers ${transports.join(", ")}`);
  return transports;
}

async function tryDot(session: DiscoverySession, tlsName: string, { addresses, tlsa }: Findings): Promise<void> {
  await firstToAnswer(tlsName, await session.route(tlsName, DOT_PORT, addresses), async ({ address, port }) => {
    const peer = { host: address, port, tlsName, alpn: ["dot"] };
    const match = await authenticateByDane(session.context, peer, tlsa);
    if (!match) session.refuse("tlsa", `the certificate of ${tlsName} at ${address} matches no TLSA record`);
    await session.context.network.exchange({ ...peer, transport: "tls", trust: match.pin }, PROBE_QUERY);
    const { usage, selector, matchingType } = match.record;
    session.pass("tlsa", `DoT at ${address} matches TLSA ${usage} ${selector} ${matchingType}, and answered a query`);
  });
}
