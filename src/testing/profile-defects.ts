// Discovery data that a verifier must refuse. Each defect breaks one check, and leaves the others passing.
import type { Snapshot } from "../build/snapshot.js";
import { agentRecordName, decodeIdentity, encodeIdentity, isIdentityRecord } from "../profiles/agents/identity.js";
import { MIRROR_PATH, signedMirror } from "../profiles/agents/mirror.js";
import { formatTime } from "../profiles/odar/time.js";
import { Type } from "../wire/codes.js";
import { firstLabel, formatHost, isWithin, lowerName, type Name, namesEqual, ROOT } from "../wire/name.js";
import { decodeSvcb, encodeSvcb } from "../wire/rdata/svcb.js";
import { decodeNaptr, decodeTxt, encodeNaptr, encodeTxt } from "../wire/rdata/values.js";
import type { SourceRecord } from "../zone/builder.js";
import { altered, type Spoiler, type Stage } from "./spoiler.js";

/** A private SvcParamKey (RFC 9460 §14.3.2). Clients ignore it, and the mirror has no field for it. */
const UNUSED_SVC_KEY = 65534;
const TLSA_HEADER_BYTES = 3;

/** Without a name, each spoils all that it can. */
export const PROFILE_DEFECTS = {
  "bad-agent-sig": (agent) => ({ target: "signed agent", records: (stage) => breakAgentSignatures(stage, agent) }),
  "stale-svcb-digest": (agent) => ({ target: "svcb-digest", records: (stage) => outdateDigests(stage, agent) }),
  "disagreeing-mirror": (agent) => ({
    target: "declared agent",
    snapshot: (snapshot, stage) => contradictDns(snapshot, stage, agent),
  }),
  "revoked-odar": (resolver) => ({
    target: "declared ODAR resolver",
    declaration(declared, { now, struck }) {
      if (declared.key !== "odar" || !isOrAny(declared.value.name, resolver)) return declared;
      struck();
      return { ...declared, value: { ...declared.value, revoked: formatTime(now) } };
    },
  }),
  "naptr-loop": (domain) => ({ target: "NAPTR chain", records: (stage) => loopChains(stage, domain) }),
  "wrong-fingerprint": (domain) => ({ target: "fingerprint", records: (stage) => alterFingerprints(stage, domain) }),
} satisfies Record<string, (name: Name | undefined) => Spoiler>;

function isOrAny(name: Name, wanted: Name | undefined): boolean {
  return wanted === undefined || namesEqual(name, wanted);
}

/** Without those that a more specific zone hides. */
function recordsOfType({ prepared: { zones } }: Stage, type: number): SourceRecord[] {
  return zones.all.flatMap((zone) =>
    [...zone.builder.ofType(type)].filter(({ name }) => zones.containing(name) === zone),
  );
}

function recordsAt({ prepared }: Stage, name: Name, type: number): SourceRecord[] {
  return prepared.zones.containing(name)?.builder.find(name, type) ?? [];
}

function rewrite({ prepared, struck }: Stage, record: SourceRecord, rdata: Uint8Array): void {
  const zone = prepared.zones.containing(record.name);
  if (!zone) return;
  zone.builder.remove(record);
  zone.builder.add({ ...record, rdata }, record.position);
  zone.hasManagedSerial = true;
  struck();
}

function identityRecords(stage: Stage, agent: Name | undefined): SourceRecord[] {
  return recordsOfType(stage, Type.TXT).filter(
    ({ name, rdata }) =>
      firstLabel(lowerName(name)) === "_agent" &&
      isOrAny(name, agent && agentRecordName(agent)) &&
      isIdentityRecord(rdata),
  );
}

function breakAgentSignatures(stage: Stage, agent: Name | undefined): void {
  for (const record of identityRecords(stage, agent)) {
    const identity = decodeIdentity(record.rdata);
    if (!identity.sig) continue;
    const sig = altered(Buffer.from(identity.sig, "base64")).toString("base64");
    rewrite(stage, record, encodeIdentity({ ...identity, sig }));
  }
}

/** As when an SVCB record is edited and the TXT record is not made again. */
function outdateDigests(stage: Stage, agent: Name | undefined): void {
  for (const { name, rdata } of identityRecords(stage, agent)) {
    const record = recordsAt(stage, name, Type.SVCB).find((each) => decodeSvcb(each.rdata).priority > 0);
    if (!record || !decodeIdentity(rdata)["svcb-digest"]) continue;
    const svcb = decodeSvcb(record.rdata);
    const params = new Map(svcb.params).set(UNUSED_SVC_KEY, Buffer.from("edited"));
    rewrite(stage, record, encodeSvcb({ ...svcb, params }));
  }
}

/** The mirror gives another port than DNS does, under a good signature. */
async function contradictDns(snapshot: Snapshot, stage: Stage, agent: Name | undefined): Promise<Snapshot> {
  const web = new Map(snapshot.web);
  for (const declared of await stage.declarations()) {
    if (declared.key !== "agents" || !isOrAny(declared.value.name, agent)) continue;
    const { name, key } = declared.value;
    const host = formatHost(name);
    const summary = snapshot.summaries.agents.find((each) => each.name === name);
    const signer = await stage.prepared.signers.signerFor("agent", host, key ?? { id: summary?.keyId }, declared.files);
    const [first = { priority: 1, target: host, port: 443 }, ...others] = summary?.versions ?? [];
    const mirror = signedMirror(host, [{ ...first, port: (first.port % 0xffff) + 1 }, ...others], signer);
    web.set(host, new Map(web.get(host)).set(MIRROR_PATH, mirror));
    stage.struck();
  }
  return { ...snapshot, web };
}

/** Every rule that would end a chain leads back to its start instead. */
function loopChains(stage: Stage, domain: Name | undefined): void {
  const starts = recordsOfType(stage, Type.NAPTR).filter(({ name }) => isOrAny(name, domain));
  for (const start of new Set(starts.map(({ name }) => lowerName(name)))) {
    const chain = new Set([start]);
    for (const name of chain) {
      for (const record of recordsAt(stage, name, Type.NAPTR)) {
        const rule = decodeNaptr(record.rdata);
        if (rule.flags === "") chain.add(lowerName(rule.replacement));
        else rewrite(stage, record, encodeNaptr({ ...rule, flags: "", regexp: "", replacement: start }));
      }
    }
  }
}

/** TXT and SVCB change alike, so that only the certificate shows them to be wrong. */
function alterFingerprints(stage: Stage, domain: Name = ROOT): void {
  const { fpSha256 } = stage.prepared.settings.codePoints;
  const within = (type: number): SourceRecord[] =>
    recordsOfType(stage, type).filter(({ name }) => isWithin(name, domain));
  for (const record of [...within(Type.SVCB), ...within(Type.HTTPS)]) {
    const svcb = decodeSvcb(record.rdata);
    const fingerprint = svcb.params.get(fpSha256);
    if (!fingerprint?.length) continue;
    rewrite(stage, record, encodeSvcb({ ...svcb, params: new Map(svcb.params).set(fpSha256, altered(fingerprint)) }));
  }
  for (const record of within(Type.TXT)) {
    const pairs = decodeTxt(record.rdata);
    const changed = pairs.map(alterFingerprintPair);
    if (changed.some((pair, index) => pair !== pairs[index])) rewrite(stage, record, encodeTxt(changed));
  }
  for (const record of within(Type.TLSA)) {
    if (record.rdata.length > TLSA_HEADER_BYTES) rewrite(stage, record, altered(record.rdata));
  }
}

function alterFingerprintPair(pair: Uint8Array): Uint8Array {
  const [, key, hex] = /^(fp_sha256=)([\da-f]{64})$/i.exec(Buffer.from(pair).toString()) ?? [];
  return hex ? Buffer.from(key + altered(Buffer.from(hex, "hex")).toString("hex").toUpperCase()) : pair;
}
