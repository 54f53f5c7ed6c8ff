import { append } from "../../common/lists.js";
import type { Pace } from "../../common/pace.js";
import { UserError } from "../../common/problems.js";
import { type Content, type Html, html } from "../../html/html.js";
import { badge, card, code, copyable, facts, list, moment, muted } from "../../html/widgets.js";
import { Type } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import { hostText } from "../../wire/name.js";
import { decodeLongTxt } from "../../wire/rdata/values.js";
import type { OwnedRdata, StatusSection, StatusView } from "../hooks.js";
import { isOdarRecord, verifyIpfsObject, verifyObject } from "./object.js";
import { isRevocationName, readRevocation } from "./revocation.js";
import type { BlockSummary, OdarSummary } from "./summary.js";

/** What is declared and published under one resolver-id. */
interface Entry {
  readonly id: string;
  readonly declared?: OdarSummary;
  readonly documents: { readonly text: string; readonly owners: readonly Name[] }[];
}

interface Reading extends Partial<OdarSummary> {
  readonly fault?: string;
}

export const status: StatusSection<OdarSummary, Entry> = {
  title: "ODAR",
  position: 40,
  whenEmpty: "No resolver identity is published. List one under `odar`.",
  records: { types: [Type.TXT], test: ({ rdata }) => isOdarRecord(rdata) },
  items: entriesIn,
  draw: identityCard,
};

async function entriesIn(
  summaries: readonly OdarSummary[],
  records: readonly OwnedRdata[],
  pace: Pace,
): Promise<Entry[]> {
  const documents = new Map<string, Name[]>();
  for (const { name, rdata } of records) {
    if (pace.isDue) await pace.giveWay();
    append(documents, decodeLongTxt(rdata), name);
  }
  const entries = new Map<string, Entry>();
  for (const declared of summaries) {
    const id = declared.identity["resolver-id"];
    entries.set(id, { id, declared, documents: [] });
  }
  for (const [text, owners] of documents) {
    if (pace.isDue) await pace.giveWay();
    const id = claimedId(text) ?? hostText(owners[0]);
    const entry = entries.get(id) ?? { id, documents: [] };
    entry.documents.push({ text, owners });
    entries.set(id, entry);
  }
  return [...entries.values()];
}

function claimedId(text: string): string | undefined {
  try {
    const id: unknown = JSON.parse(text)["resolver-id"];
    return typeof id === "string" ? id : undefined;
  } catch {
    return undefined;
  }
}

/** Verifies what is published on each channel. */
function read({ declared, documents }: Entry): Reading {
  let reading: Reading = { ...declared };
  try {
    if (declared?.block) verifyIpfsObject(Buffer.from(declared.block.bytes).toString());
    for (const { text, owners } of documents) {
      if (isRevocationName(owners[0])) reading = { ...reading, revoked: readRevocation(text).revoked };
      else {
        const identity = verifyObject(text);
        reading = { ...reading, identity, publicKey: identity.attestation.pk };
      }
    }
    return reading;
  } catch (thrown) {
    if (!(thrown instanceof UserError)) throw thrown;
    return { ...reading, fault: thrown.message };
  }
}

function identityCard(entry: Entry, { find, clock }: StatusView): Html {
  const reading = read(entry);
  const { identity, publicKey, revoked, block, fault } = reading;
  const owners = entry.documents.flatMap((document) => document.owners);
  const isInUnsignedZone = owners.some((owner) => !find(owner, Type.TXT)?.isSigned);
  return card(
    entry.id,
    [stateBadge(reading), isInUnsignedZone && badge("bad", "In an unsigned zone")],
    facts({
      UserError: fault,
      Revoked: revoked,
      Resolver: identity && html`${code(identity["resolver-name"])} ${muted("run by")} ${identity.operator}`,
      Endpoints: list(identity?.endpoints.map(code) ?? []),
      ALPN: identity?.alpn.join(", "),
      "Operator key": publicKey && copyable(publicKey, `the operator key of ${entry.id}`),
      "Reverse DNS": list(owners.map((owner) => code(hostText(owner)))),
      ...(block && blockFacts(block, clock.now())),
    }),
  );
}

function stateBadge({ fault, revoked }: Reading): Html {
  if (fault) return badge("bad", "Verification failed");
  return revoked ? badge("warn", "Revoked") : badge("good", "Attestation verified");
}

function blockFacts({ host, cid, expires, indexKey }: BlockSummary, now: number): Record<string, Content> {
  return {
    "IPFS object": html`${code(cid)} ${muted(`at ${hostText(host)}`)}`,
    "Object expires": moment(Date.parse(expires), now),
    "Index key": copyable(indexKey, `the index key of ${hostText(host)}`),
  };
}
