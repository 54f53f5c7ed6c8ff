// Base 32 with the extended hex alphabet and no padding (RFC 4648 §7), as NSEC3 uses it.
const ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUV";

export function encodeBase32Hex(bytes: Uint8Array): string {
  let text = "";
  for (let bit = 0; bit < bytes.length * 8; bit += 5) {
    const pair = (bytes[bit >> 3] << 8) | (bytes[(bit >> 3) + 1] ?? 0);
    text += ALPHABET[(pair >> (11 - (bit & 7))) & 31];
  }
  return text;
}

/** Either letter case. Undefined when the text is not the encoding of whole bytes. */
export function decodeBase32Hex(text: string): Uint8Array | undefined {
  const bytes = new Uint8Array(Math.floor((text.length * 5) / 8));
  let [pending, bits, length] = [0, 0, 0];
  for (const character of text) {
    const digit = Number.parseInt(character, 32);
    if (Number.isNaN(digit)) return undefined;
    pending = (pending << 5) | digit;
    bits += 5;
    if (bits < 8) continue;
    bits -= 8;
    bytes[length++] = pending >> bits;
    pending &= (1 << bits) - 1;
  }
  return bits < 5 && pending === 0 ? bytes : undefined;
}
