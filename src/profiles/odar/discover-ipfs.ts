// The client's side of the IPFS channel (sections 3.2, 6.2 and 8).
import { NetworkError } from "../../common/remote.js";
import { asBuffer } from "../../wire/bytes.js";
import type { Inquiry } from "../discovery-session.js";
import { cidOf, parseCid } from "./blocks.js";
import { type IndexEntry, verifyIndex } from "./cid-index.js";
import { refusingFaults, requireKey, requireSubject } from "./discover-checks.js";
import type { Dated } from "./document.js";
import { type IpfsObject, verifyIpfsObject } from "./object.js";
import { parseTime } from "./time.js";

export interface IpfsSource {
  readonly index: string;
  /** Without a final slash. */
  readonly gateway: string;
  readonly indexKeys: readonly string[];
  readonly operatorKeys: readonly string[];
}

const MAX_INDEX_BYTES = 2 ** 23;
const MAX_BLOCK_BYTES = 2 ** 20;
/** How far the publisher's clock may be ahead of ours. */
const CLOCK_SKEW = 300_000;

/** The index is fetched whole, so its host does not learn which resolver is wanted (section 7). */
export async function askIndex(inquiry: Inquiry, source: IpfsSource, subject: string): Promise<IndexEntry[]> {
  const body = await download(inquiry, source.index, "application/json", MAX_INDEX_BYTES);
  const index = refusingFaults(inquiry, "index", () => verifyIndex(body.toString()));
  requireKey(inquiry, "index", index, source.indexKeys);
  requireFresh(inquiry, "index", index);
  return index.entries.filter((entry) => entry.subject === subject);
}

export async function fetchObject(inquiry: Inquiry, source: IpfsSource, entry: IndexEntry): Promise<IpfsObject> {
  const cid = parseCid(entry.cid) ?? inquiry.refuse("cid", `"${entry.cid}" is not the SHA-256 CID of a raw block`);
  const url = `${source.gateway}/ipfs/${cid}?format=raw`;
  const block = await download(inquiry, url, "application/vnd.ipld.raw", MAX_BLOCK_BYTES);
  if (!cidOf(block).equals(cid)) inquiry.refuse("cid", `the block behind ${cid} has the CID ${cidOf(block)}`);
  inquiry.pass("cid", `the block matches ${cid}`);
  const object = refusingFaults(inquiry, "object", () => verifyIpfsObject(block.toString()));
  requireKey(inquiry, "operator", object, source.operatorKeys);
  requireFresh(inquiry, "object", object);
  requireSubject(inquiry, object, entry.subject);
  return object;
}

/** Only a signed index can say that nothing is published, so a 404 is no answer. */
async function download(inquiry: Inquiry, url: string, accept: string, maxBytes: number): Promise<Buffer> {
  const { status, body } = await inquiry.fetch(url, { accept, maxBytes });
  if (status !== 200) throw new NetworkError(`${url} answered with status ${status}`);
  return asBuffer(body);
}

function requireFresh(inquiry: Inquiry, kind: "index" | "object", { issued, expires }: Dated): void {
  const [check, now] = [`${kind}-freshness`, inquiry.context.now()];
  if (!(now < Number(parseTime(expires)))) inquiry.refuse(check, `the ${kind} expired at ${expires}`);
  if (Number(parseTime(issued)) > now + CLOCK_SKEW) inquiry.refuse(check, `the ${kind} is not valid before ${issued}`);
  inquiry.pass(check, `the ${kind} is valid until ${expires}`);
}
