import { sha256 as nobleSha256 } from "@noble/hashes/sha2.js";

/** Text is hashed as UTF-8. */
export function sha256(content: Uint8Array | string): Buffer {
  return Buffer.from(nobleSha256(typeof content === "string" ? Buffer.from(content) : content));
}
