import { Type } from "../../wire/codes.js";
import { formatHost, ROOT } from "../../wire/name.js";
import { decodeNaptr, decodeSrv } from "../../wire/rdata/values.js";
import type { SourceRecord } from "../../zone/builder.js";
import type { Inspector } from "../publisher.js";
import type { ChainStep } from "./chain-walk.js";
import { walkChain } from "./chain-walk.js";
import { BASE_DOTS, CALL_HOME, type DotsService, offeredProtocols } from "./channels.js";

/** Longer than any real chain. Clients give up well before. */
const MAX_CHAIN_LENGTH = 32;

export function checkDots(inspector: Inspector): void {
  const services = [BASE_DOTS, CALL_HOME];
  const visited = new Set<string>();
  for (const record of inspector.ofType(Type.NAPTR)) {
    for (const service of services) checkProtocolTags(inspector, record, service);
    for (const service of services) {
      for (const { protocol } of service.channels) {
        const title = `the NAPTR chain for ${service.tag}:${protocol}`;
        for (const step of walkChain([record], { service, protocol, maxDepth: MAX_CHAIN_LENGTH + 1 })) {
          const key = `${title}${step.record.name}${step.record.row}`;
          if (visited.size < visited.add(key).size) checkStep(inspector, step, title);
        }
      }
    }
  }
}

function checkProtocolTags(inspector: Inspector, record: SourceRecord, service: DotsService): void {
  const field = decodeNaptr(record.rdata).service;
  const offered = offeredProtocols(field, service);
  const known: string[] = service.channels.map(({ protocol }) => protocol);
  if (offered && (offered.length === 0 || offered.some((protocol) => !known.includes(protocol)))) {
    inspector.broken(
      record,
      `"${field}" names no ${service.tag} channel`,
      `follow "${service.tag}:" with ${known.join(" or ")}`,
    );
  }
}

/** Follows a rule as a client would, as far as our zones reach. */
function checkStep(
  inspector: Inspector,
  { record, rule, kind, path, follow }: ChainStep<SourceRecord>,
  title: string,
): void {
  const { flags, replacement } = rule;
  const broken = (cause: string, remedy: string): void => inspector.broken(record, cause, remedy);
  const leadsNowhere = (lack: string): void =>
    broken(
      `${title} leads nowhere: ${formatHost(replacement)} has no ${lack}`,
      "add that record, or correct the replacement",
    );
  if (kind === "bad-regexp")
    broken("S-NAPTR allows only a replacement name (RFC 3958 §6.6)", 'make the regexp "" and name the next step');
  else if (kind === "bad-flag") broken(`"${flags}" is not an S-NAPTR flag (RFC 3958 §6.4)`, 'use "", "s" or "a"');
  else if (kind === "address") inspector.requireAddress(record, replacement);
  else if (kind === "srv") {
    const locations = inspector.resolve(replacement, Type.SRV)?.filter(({ rdata }) => decodeSrv(rdata).target !== ROOT);
    if (locations?.length === 0) leadsNowhere("SRV record with a target");
    for (const location of locations ?? []) inspector.requireAddress(location, decodeSrv(location.rdata).target);
  } else {
    const rules = inspector.resolve(replacement, Type.NAPTR);
    const end = rules && follow(rules);
    if (end === "missing") leadsNowhere("NAPTR record for it");
    if (end === "loop")
      broken(
        `${title} loops: ${[...path, replacement].map(formatHost).join(" -> ")}`,
        'end it with an "s" or "a" rule',
      );
    if (end === "too-deep") broken(`${title} has more than ${MAX_CHAIN_LENGTH} steps`, "shorten it");
  }
}
