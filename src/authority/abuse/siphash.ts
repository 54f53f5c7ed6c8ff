const COMPRESSION_ROUNDS = 2;
const FINAL_ROUNDS = 4;

/**
 * SipHash-2-4 of the first `length` bytes of `message`, which has room for eight more and is changed there. The eight
 * bytes of the result go to `target` at `at`.
 *
 * BigInt would allocate, so each 64-bit word is a pair of 32-bit ones, `high` and `low`.
 */
export function sipHash(key: DataView, message: DataView, length: number, target: DataView, at: number): void {
  const lastBlock = length & ~7;
  for (let index = length; index < lastBlock + 7; index++) message.setUint8(index, 0);
  message.setUint8(lastBlock + 7, length);

  // "somepseudorandomlygeneratedbytes"
  let high0 = key.getInt32(4, true) ^ 0x736f6d65;
  let low0 = key.getInt32(0, true) ^ 0x70736575;
  let high1 = key.getInt32(12, true) ^ 0x646f7261;
  let low1 = key.getInt32(8, true) ^ 0x6e646f6d;
  let high2 = key.getInt32(4, true) ^ 0x6c796765;
  let low2 = key.getInt32(0, true) ^ 0x6e657261;
  let high3 = key.getInt32(12, true) ^ 0x74656462;
  let low3 = key.getInt32(8, true) ^ 0x79746573;

  // The pass after the last block is the finalization.
  for (let block = 0; block <= lastBlock + 8; block += 8) {
    const isFinal = block > lastBlock;
    const high = isFinal ? 0 : message.getInt32(block + 4, true);
    const low = isFinal ? 0 : message.getInt32(block, true);
    high3 ^= high;
    low3 ^= low;
    if (isFinal) low2 ^= 0xff;
    // A round is two like halves, between which v0 and v2 change places.
    for (let half = 0; half < 2 * (isFinal ? FINAL_ROUNDS : COMPRESSION_ROUNDS); half++) {
      const bits1 = half & 1 ? 17 : 13;
      const bits3 = half & 1 ? 21 : 16;
      const lowSum0 = (low0 + low1) | 0;
      const highSum0 = (high0 + high1 + carry(lowSum0, low0)) | 0;
      low0 = (low2 + low3) | 0;
      high0 = (high2 + high3 + carry(low0, low2)) | 0;
      const nextHigh1 = rotated(high1, low1, bits1) ^ highSum0;
      low1 = rotated(low1, high1, bits1) ^ lowSum0;
      high1 = nextHigh1;
      const nextHigh3 = rotated(high3, low3, bits3) ^ high0;
      low3 = rotated(low3, high3, bits3) ^ low0;
      high3 = nextHigh3;
      high2 = lowSum0;
      low2 = highSum0;
    }
    high0 ^= high;
    low0 ^= low;
  }
  target.setInt32(at, low0 ^ low1 ^ low2 ^ low3, true);
  target.setInt32(at + 4, high0 ^ high1 ^ high2 ^ high3, true);
}

function carry(sum: number, addend: number): number {
  return Number(sum >>> 0 < addend >>> 0);
}

/** One half of a word that is rotated to the left. */
function rotated(half: number, otherHalf: number, bits: number): number {
  return (half << bits) | (otherHalf >>> (32 - bits));
}
