// `agent-desc-sha256` (section 6.6.4 of the draft).

import { canonicalJson } from "../../common/canonical-json.js";
import { sha256 } from "../../common/digest.js";
import { UserError } from "../../common/problems.js";
import { decodeBase64 } from "../../keys/signatures.js";

export const MAX_DESCRIPTOR_BYTES = 8 * 2 ** 20;

/** `application/json`, and any type with the `+json` suffix (RFC 6839 §3.1). */
export function isJsonMediaType(contentType: string): boolean {
  return /^\s*(application\/json|[^;]*\+json)\s*(;|$)/i.test(contentType);
}

/** JSON is canonicalized first. Anything else is hashed as it is. */
export function descriptorDigest(body: Uint8Array, contentType: string): string {
  return sha256(isJsonMediaType(contentType) ? canonicalJson(parseJson(body)) : body).toString("base64");
}

function parseJson(body: Uint8Array): unknown {
  let text: string;
  try {
    text = new TextDecoder("utf-8", { fatal: true }).decode(body);
  } catch {
    throw new UserError("the descriptor is not UTF-8 text", "save it as UTF-8");
  }
  try {
    return JSON.parse(text);
  } catch (thrown) {
    const reason = (thrown as Error).message.replace(
      / at position (\d+).*/,
      (_, offset: string) => ` on line ${text.slice(0, Number(offset)).split("\n").length}`,
    );
    throw new UserError(`the descriptor is not valid JSON: ${reason}`, "correct it, or give its real `media-type`");
  }
}

/** What a verifier refuses in the two fields (sections 6.4.1 and 6.6.4). */
export function* descriptorProblems(
  url: string | undefined,
  digest: string | undefined,
): Generator<[cause: string, remedy: string]> {
  if (url !== undefined && !URL.canParse(url)) yield ["agent-desc is not an absolute URI", "start it with https://"];
  if (digest === undefined) return;
  if (url === undefined) yield ["agent-desc-sha256 has no agent-desc beside it", "add the descriptor's URI"];
  if (decodeBase64(digest)?.length !== 32) {
    yield ["agent-desc-sha256 is not a SHA-256 digest", "write its 32 bytes in Base64"];
  }
}
