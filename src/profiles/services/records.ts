import { UserError } from "../../common/problems.js";
import type { Name } from "../../wire/name.js";
import { addHost, addInstance, defaultHost, instanceName, type TxtPairs, txtPair } from "../dns-sd.js";
import type { Publisher } from "../publisher.js";
import { blaming } from "../publisher.js";
import type { Service } from "./schema.js";

export interface ServiceSummary {
  readonly instance: Name;
  readonly host: Name;
  readonly port: number;
}

export function publishService(service: Service, publisher: Publisher): ServiceSummary {
  const { name: label, type, domain, port, priority, weight, subtypes, ttl } = service;
  const host = service.host ?? defaultHost(publisher, domain);
  const srv = { priority, weight, port, target: host };
  addInstance(publisher, { label, type, domain, srv, txt: checkedPairs(service.txt), subtypes, ttl });
  blaming(["addresses"], () => addHost(publisher, host, service.addresses, ttl));
  return { instance: instanceName({ label, type, domain }), host, port };
}

function checkedPairs(written: Service["txt"]): TxtPairs {
  const pairs = new Map(Object.entries(written).map(([key, value]) => [key, value ?? undefined]));
  const seen = new Set<string>();
  for (const [key, value] of pairs) {
    blaming(["txt", key], () => {
      // RFC 6763 §6.4
      if (!/^[ -<>-~]+$/.test(key)) throw new UserError(`"${key}" is not a TXT key`, "use printable ASCII without `=`");
      if (seen.has(key.toLowerCase()))
        throw new UserError(`the TXT key "${key}" is repeated`, "keys ignore case: keep one");
      txtPair(key, value);
    });
    seen.add(key.toLowerCase());
  }
  return pairs;
}
