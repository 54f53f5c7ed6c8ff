// The client's side of the IPFS channel (sections 3.2, 6.2 and 8).
import { NetworkError } from "../../common/remote.js";
import { asBuffer } from "../../wire/bytes.js";
import type { DiscoverySession } from "../discovery-session.js";
import { cidOf, parseCid } from "./blocks.js";
import { type IndexEntry, verifyIndex } from "./cid-index.js";
import { requireKey, requireSubject } from "./discover-checks.js";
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
export async function askIndex(session: DiscoverySession, source: IpfsSource, subject: string): Promise<IndexEntry[]> {
  const body = await download(session, source.index, "application/json", MAX_INDEX_BYTES);
  const index = session.refusingErrors("index", () => verifyIndex(body.toString()));
  requireKey(session, "index", index, source.indexKeys);
  requireFresh(session, "index", index);
  return index.entries.filter((entry) => entry.subject === subject);
}

export async function fetchObject(
  session: DiscoverySession,
  source: IpfsSource,
  entry: IndexEntry,
): Promise<IpfsObject> {
  const cid = parseCid(entry.cid) ?? session.refuse("cid", `"${entry.cid}" is not the SHA-256 CID of a raw block`);
  const url = `${source.gateway}/ipfs/${cid}?format=raw`;
  const block = await download(session, url, "application/vnd.ipld.raw", MAX_BLOCK_BYTES);
  if (!cidOf(block).equals(cid)) session.refuse("cid", `the block behind ${cid} has the CID ${cidOf(block)}`);
  session.pass("cid", `the block matches ${cid}`);
  const object = session.refusingErrors("object", () => verifyIpfsObject(block.toString()));
  requireKey(session, "operator", object, source.operatorKeys);
  requireFresh(session, "object", object);
  requireSubject(session, object, entry.subject);
  return object;
}

/** Only a signed index can say that nothing is published, so a 404 is no answer. */
async function download(session: DiscoverySession, url: string, accept: string, maxBytes: number): Promise<Buffer> {
  const { status, body } = await session.fetch(url, { accept, maxBytes });
  if (status !== 200) throw new NetworkError(`${url} answered with status ${status}`);
  return asBuffer(body);
}

function requireFresh(session: DiscoverySession, kind: "index" | "object", { issued, expires }: Dated): void {
  const [check, now] = [`${kind}-freshness`, session.context.now()];
  if (!(now < Number(parseTime(expires)))) session.refuse(check, `the ${kind} expired at ${expires}`);
  if (Number(parseTime(issued)) > now + CLOCK_SKEW) session.refuse(check, `the ${kind} is not valid before ${issued}`);
  session.pass(check, `the ${kind} is valid until ${expires}`);
}
