import type { WebResponse } from "../../net/web-request.js";
import { textResponse } from "../../net/web-request.js";
import type { WebMiddleware } from "../hooks.js";
import type { WebContent, WebResource } from "../publisher.js";

const GATEWAY_PREFIX = "/ipfs/";

type BlockFormat = keyof typeof MEDIA_TYPES;

const MEDIA_TYPES = { raw: "application/vnd.ipld.raw", car: "application/vnd.ipld.car" };
const FORMATS = Object.keys(MEDIA_TYPES) as BlockFormat[];

/** Clients ask for the empty block to see that this is a gateway. Its CAR file has that root, and no section. */
const PROBE_PATH = `${GATEWAY_PREFIX}bafkqaaa`;
const PROBE: WebResource = {
  body: new Uint8Array(),
  contentType: MEDIA_TYPES.raw,
  maxAge: 0,
  car: Buffer.from("\x19\xa2\x65roots\x81\xd8\x2a\x45\x00\x01\x55\x00\x00\x67version\x01", "latin1"),
};

export const gateway: WebMiddleware = {
  find: findBlock,
  represent(resource, { path, query, headers }) {
    if (!resource.car) return undefined;
    const format = chooseFormat(query, headers.accept ?? "");
    return format ? representBlock(path, resource, format) : textResponse(400, "Ask for raw or car.");
  },
};

const blockTables = new WeakMap<WebContent, ReadonlyMap<string, WebResource>>();

/** A CID names the same bytes on every host. */
function findBlock(web: WebContent, path: string): WebResource | undefined {
  const blocks =
    blockTables.get(web) ?? new Map([...web.values()].flatMap((site) => [...site].filter(([, { car }]) => car)));
  blockTables.set(web, blocks);
  return path === PROBE_PATH && blocks.size > 0 ? PROBE : blocks.get(path.toLowerCase());
}

/** `?format=` comes before Accept. With neither, the block goes out raw, as a static web server would send it. */
function chooseFormat(query: string, accept: string): BlockFormat | undefined {
  const named = new URLSearchParams(query).get("format");
  if (named !== null) return FORMATS.find((format) => format === named);
  const ranges = accept.toLowerCase().split(",");
  const weightOf = (format: BlockFormat): number => {
    const range = ranges.find((each) => each.split(";")[0].trim() === MEDIA_TYPES[format]);
    return range === undefined ? 0 : Number(/;\s*q=([\d.]+)/.exec(range)?.[1] ?? 1);
  };
  return weightOf("car") > weightOf("raw") ? "car" : "raw";
}

/** The block at `path` in one format. */
function representBlock(path: string, { body, car = body, maxAge }: WebResource, format: BlockFormat): WebResponse {
  const cid = path.slice(GATEWAY_PREFIX.length).toLowerCase();
  const isCar = format === "car";
  const headers = {
    etag: `"${cid}.${format}"`,
    "cache-control": `public, max-age=${maxAge}, immutable`,
    vary: "Accept",
    "content-type": isCar ? `${MEDIA_TYPES.car}; version=1; order=dfs; dups=n` : MEDIA_TYPES.raw,
    "content-disposition": `attachment; filename="${cid}.${isCar ? "car" : "bin"}"`,
    "content-location": `${GATEWAY_PREFIX}${cid}?format=${format}`,
    "x-ipfs-path": GATEWAY_PREFIX + cid,
  };
  return { status: 200, body: isCar ? car : body, headers };
}
