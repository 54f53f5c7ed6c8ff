import { Type } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import { isWithin, ROOT } from "../../wire/name.js";
import { decodeSvcb, encodeSvcb } from "../../wire/rdata/svcb.js";
import { decodeTxt, encodeTxt } from "../../wire/rdata/values.js";
import type { SourceRecord } from "../../zone/builder.js";
import { altered } from "../defects.js";
import type { ProfileDefect, SpoilableZones } from "../hooks.js";
import type { ResolverSummary } from "./records.js";
import type { Resolver } from "./schema.js";

const TLSA_HEADER_BYTES = 3;

export const defects: Record<string, ProfileDefect<Resolver, ResolverSummary>> = {
  "wrong-fingerprint": { target: "fingerprint", records: alterFingerprints },
};

/** TXT and SVCB change alike, so that only the certificate shows them to be wrong. */
function alterFingerprints(zones: SpoilableZones, domain: Name = ROOT): void {
  const { fpSha256 } = zones.codePoints;
  const within = (type: number): SourceRecord[] => zones.ofType(type).filter(({ name }) => isWithin(name, domain));
  for (const record of [...within(Type.SVCB), ...within(Type.HTTPS)]) {
    const svcb = decodeSvcb(record.rdata);
    const fingerprint = svcb.params.get(fpSha256);
    if (!fingerprint?.length) continue;
    zones.rewrite(record, encodeSvcb({ ...svcb, params: new Map(svcb.params).set(fpSha256, altered(fingerprint)) }));
  }
  for (const record of within(Type.TXT)) {
    const pairs = decodeTxt(record.rdata);
    const changed = pairs.map(alterFingerprintPair);
    if (changed.some((pair, index) => pair !== pairs[index])) zones.rewrite(record, encodeTxt(changed));
  }
  for (const record of within(Type.TLSA)) {
    if (record.rdata.length > TLSA_HEADER_BYTES) zones.rewrite(record, altered(record.rdata));
  }
}

function alterFingerprintPair(pair: Uint8Array): Uint8Array {
  const [, key, hex] = /^(fp_sha256=)([\da-f]{64})$/i.exec(Buffer.from(pair).toString()) ?? [];
  return hex ? Buffer.from(key + altered(Buffer.from(hex, "hex")).toString("hex").toUpperCase()) : pair;
}
