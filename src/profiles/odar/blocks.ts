// IPFS blocks and CAR files.
import { blockLength, createWriter, headerLength } from "@ipld/car/buffer-writer";
import { CID } from "multiformats/cid";
import { code as RAW } from "multiformats/codecs/raw";
import { create as createDigest } from "multiformats/hashes/digest";
import { sha256 } from "../../common/digest.js";

const SHA2_256 = 0x12;

/** The CIDv1 of a raw block, under SHA-256. As text it is in base32. */
export function cidOf(block: Uint8Array): CID {
  return CID.createV1(RAW, createDigest(SHA2_256, sha256(block)));
}

/** Undefined unless the text is a CID of the kind that `cidOf` gives. */
export function parseCid(text: string): CID | undefined {
  try {
    const cid = CID.parse(text);
    return cid.code === RAW && cid.multihash.code === SHA2_256 ? cid : undefined;
  } catch {
    return undefined;
  }
}

/** A CARv1 file. Each block is a root, so that `ipfs dag import` pins them all. */
export function carOf(contents: readonly Uint8Array[]): Uint8Array {
  const blocks = contents.map((bytes) => ({ cid: cidOf(bytes), bytes }));
  const roots = blocks.map(({ cid }) => cid);
  const size = blocks.reduce((sum, block) => sum + blockLength(block), headerLength({ roots }));
  const writer = createWriter(new ArrayBuffer(size), { roots });
  for (const block of blocks) writer.write(block);
  return writer.close();
}
