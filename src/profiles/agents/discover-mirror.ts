// The client's side of agent-dns.json (sections 8.1.3, 8.1.6 and 8.2 of the draft).
import { z } from "zod";
import { canonicalJson } from "../../common/canonical-json.js";
import type { Download } from "../../common/remote.js";
import { ALGORITHMS, signatureProblem } from "../../keys/signatures.js";
import type { DiscoverySession } from "../discovery-session.js";
import { isJsonMediaType } from "./descriptor.js";
import type { Identity } from "./identity.js";
import type { MirroredBinding } from "./mirror.js";

export const MAX_MIRROR_BYTES = 2 ** 18;
const MAX_BINDINGS = 200;

const u16 = z.int().min(1).max(0xffff);
const host = z
  .string()
  .regex(/^(?!.{254})([\w-]{1,63}(\.[\w-]{1,63})*)?\.?$/, "not a host name")
  .transform((text) => text.toLowerCase().replace(/\.$/, ""));

const binding = z.object({
  priority: u16,
  target: host,
  port: u16,
  alpn: z.array(z.string()).optional(),
  agentVersion: z.string().optional(),
  agentProtocols: z.array(z.string()).optional(),
});

/** The draft's schema leaves `alg` and `pk` optional, but the signature cannot be checked without them. */
const schema = z.object({
  agentId: host,
  txt: z.object({ v: z.literal("1"), kid: z.string(), alg: z.enum(ALGORITHMS), pk: z.string() }),
  svcb: z.array(binding).max(MAX_BINDINGS).optional(),
  sig: z.string(),
});

export interface Mirror {
  readonly txt: Identity;
  readonly svcb?: readonly MirroredBinding[];
}

/** A mirror that is well formed, signed, and for this agent. Undefined when the host serves none. */
export function verifyMirror(
  session: DiscoverySession,
  agentId: string,
  download: Omit<Download, "certificate">,
): Mirror | undefined {
  const { status, mediaType, body } = download;
  if (status !== 200 || !isJsonMediaType(mediaType)) {
    session.note("mirror", `${agentId} serves no JSON mirror (status ${status}, type "${mediaType}")`);
    return undefined;
  }
  const { document, signed } = parseMirror(session, body);
  const { data: mirror, error } = schema.safeParse(document);
  if (!mirror) {
    const [{ path, message }] = error.issues;
    session.refuse("mirror-format", `the mirror breaks its schema at "${path.join(".")}": ${message}`);
  }
  const fault = signatureProblem(signed, { ...mirror.txt, sig: mirror.sig }, true);
  if (fault) session.refuse("mirror-signature", `the mirror is rejected: ${fault}`);
  if (mirror.agentId !== agentId) session.refuse("mirror-agreement", `the mirror is that of ${mirror.agentId}`);
  session.pass("mirror-signature", `the mirror is signed by the key "${mirror.txt.kid}" that it carries`);
  return mirror;
}

/** The signature covers every member but `sig`, also those that the schema does not know. */
function parseMirror(session: DiscoverySession, body: Uint8Array): { document: unknown; signed: string } {
  try {
    const document = JSON.parse(new TextDecoder("utf-8", { fatal: true }).decode(body));
    return { document, signed: canonicalJson({ ...document, sig: undefined }) };
  } catch {
    return session.refuse("mirror-format", "the mirror is not I-JSON");
  }
}

export function compareIdentity(session: DiscoverySession, { txt }: Mirror, identity: Identity): void {
  for (const field of ["kid", "alg", "pk"] as const) {
    if (identity[field] === undefined || identity[field] === txt[field]) continue;
    session.refuse("mirror-agreement", `${field} is "${txt[field]}" in the mirror but "${identity[field]}" in DNS`);
  }
}

/** Field by field, because the mirror has no address hints and so cannot reproduce `svcb-digest`. */
export function compareBindings(session: DiscoverySession, { svcb }: Mirror, inDns: readonly MirroredBinding[]): void {
  if (svcb === undefined) return;
  const stray = svcb.find((entry) => !inDns.some((record) => mirrors(entry, record)));
  if (stray) session.refuse("mirror-agreement", `DNS has no SVCB record like the mirror's ${JSON.stringify(stray)}`);
  const missed = inDns.find((record) => !svcb.some((entry) => mirrors(entry, record)));
  if (missed) session.refuse("mirror-agreement", `the mirror lacks the SVCB record ${JSON.stringify(missed)}`);
}

/** The schema lets an entry leave fields out. */
function mirrors(entry: MirroredBinding, record: MirroredBinding): boolean {
  return canonicalJson({ ...record, ...entry }) === canonicalJson(record);
}
