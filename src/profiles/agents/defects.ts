import { Type } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import { formatHost, parentName } from "../../wire/name.js";
import { decodeSvcb, encodeSvcb } from "../../wire/rdata/svcb.js";
import type { SourceRecord } from "../../zone/builder.js";
import { altered, isOrAny } from "../defects.js";
import type { ProfileDefect, SpoilableZones } from "../hooks.js";
import { decodeIdentity, encodeIdentity, isAgentIdentity } from "./identity.js";
import { MIRROR_PATH, signedMirror } from "./mirror.js";
import type { AgentSummary } from "./records.js";
import type { Agent } from "./schema.js";

/** A private SvcParamKey (RFC 9460 §14.3.2). Clients ignore it, and the mirror has no field for it. */
const UNUSED_SVC_KEY = 65534;

export const defects: Record<string, ProfileDefect<Agent, AgentSummary>> = {
  "bad-agent-sig": { target: "signed agent", records: breakSignatures },
  "stale-svcb-digest": { target: "svcb-digest", records: outdateDigests },
  "disagreeing-mirror": {
    target: "declared agent",
    // The mirror gives another port than DNS does, under a good signature.
    async file({ declaration: { name, key }, summary }, agent, signerFor) {
      if (!isOrAny(name, agent)) return undefined;
      const host = formatHost(name);
      const signer = await signerFor("agent", name, key ?? { id: summary.keyId });
      const [first = { priority: 1, target: host, port: 443 }, ...others] = summary.versions;
      const resource = signedMirror(host, [{ ...first, port: (first.port % 0xffff) + 1 }, ...others], signer);
      return { host, path: MIRROR_PATH, resource };
    },
  },
};

function identityRecords(zones: SpoilableZones, agent: Name | undefined): SourceRecord[] {
  return zones.ofType(Type.TXT).filter((record) => isAgentIdentity(record) && isOrAny(parentName(record.name), agent));
}

function breakSignatures(zones: SpoilableZones, agent: Name | undefined): void {
  for (const record of identityRecords(zones, agent)) {
    const identity = decodeIdentity(record.rdata);
    if (!identity.sig) continue;
    const sig = altered(Buffer.from(identity.sig, "base64")).toString("base64");
    zones.rewrite(record, encodeIdentity({ ...identity, sig }));
  }
}

/** As when an SVCB record is edited and the TXT record is not made again. */
function outdateDigests(zones: SpoilableZones, agent: Name | undefined): void {
  for (const { name, rdata } of identityRecords(zones, agent)) {
    const record = zones.find(name, Type.SVCB).find((each) => decodeSvcb(each.rdata).priority > 0);
    if (!record || !decodeIdentity(rdata)["svcb-digest"]) continue;
    const svcb = decodeSvcb(record.rdata);
    zones.rewrite(
      record,
      encodeSvcb({ ...svcb, params: new Map(svcb.params).set(UNUSED_SVC_KEY, Buffer.from("edited")) }),
    );
  }
}
