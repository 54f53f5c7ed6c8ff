// A hand-written instance is found only if it has the records of DNS-SD too (RFC 6763 §4.1, §6).

import { Type } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import { formatName, labelsOf, lowerName, nameAt, namesEqual, parentName, ROOT } from "../../wire/name.js";
import { decodeSvcb } from "../../wire/rdata/svcb.js";
import { portOf } from "../binding.js";
import { displayInstance } from "../dns-sd.js";
import type { Inspector } from "../publisher.js";
import type { EncryptedTransport } from "./transports.js";
import { TRANSPORTS } from "./transports.js";

export function checkBrowsing(inspector: Inspector): void {
  for (const name of inspector.owners(/_do[thq]/i)) {
    const [, service, protocol] = labelsOf(lowerName(name));
    const transport = Object.values(TRANSPORTS).find(({ type }) => type[0] === service && type[1] === protocol);
    if (transport) checkInstance(inspector, name, transport);
  }
}

function checkInstance(inspector: Inspector, name: Name, { bindingType, defaultPort }: EncryptedTransport): void {
  const [[binding], [location], [pairs]] = [bindingType, Type.SRV, Type.TXT].map((type) => inspector.find(name, type));
  const written = location ?? binding ?? pairs;
  if (!written || inspector.isGenerated(written)) return;
  const lacks = (owner: Name, type: string, data: string, effect: string): void =>
    inspector.warn(
      written,
      `the instance ${displayInstance(name)} has no ${type} record, so ${effect}`,
      `add: ${formatName(owner)} ${written.ttl} ${type} ${data}`,
    );
  const isListed = inspector.find(parentName(name), Type.PTR).some(({ rdata }) => namesEqual(nameAt(rdata), name));
  if (!isListed) lacks(parentName(name), "PTR", formatName(name), "browsing does not find it");
  if (!location) {
    const { target = ROOT, params = new Map() } = binding ? decodeSvcb(binding.rdata) : {};
    lacks(
      name,
      "SRV",
      `0 0 ${portOf(params) ?? defaultPort} ${target === ROOT ? "HOST." : formatName(target)}`,
      "DNS-SD clients cannot resolve it",
    );
  }
  if (!pairs) lacks(name, "TXT", '""', "DNS-SD clients wait for one");
}
