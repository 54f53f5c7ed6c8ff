/** A string whose characters are bytes (0 to 255). Master files are read in this form. */
export type ByteString = string;

export function readU16(bytes: Uint8Array, at: number): number {
  return (bytes[at] << 8) | bytes[at + 1];
}

export function readU32(bytes: Uint8Array, at: number): number {
  return ((bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3]) >>> 0;
}

export function writeU16(bytes: Uint8Array, at: number, value: number): void {
  bytes[at] = value >>> 8;
  bytes[at + 1] = value;
}

export function writeU32(bytes: Uint8Array, at: number, value: number): void {
  writeU16(bytes, at, value >>> 16);
  writeU16(bytes, at + 2, value);
}

/** The same memory, with Buffer's methods. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function toByteString(bytes: Uint8Array, start = 0, end = bytes.length): ByteString {
  return asBuffer(bytes).toString("latin1", start, end);
}

export function fromByteString(text: ByteString): Buffer {
  return Buffer.from(text, "latin1");
}

export function utf8ToByteString(text: string): ByteString {
  return Buffer.from(text, "utf8").toString("latin1");
}

export function byteStringToUtf8(text: ByteString): string {
  return fromByteString(text).toString("utf8");
}

export function bytesEqual(a: Uint8Array, b: Uint8Array): boolean {
  return a.length === b.length && Buffer.compare(a, b) === 0;
}

// Up to these lengths, a loop is quicker than a native call.
const SHORT_STRING = 48;
const SHORT_ARRAY = 16;

/** Appends big-endian values to a buffer that grows. */
export class ByteWriter {
  /** Valid up to `length`, and replaced when it grows. */
  buffer: Buffer;
  length = 0;

  constructor(capacity = 128) {
    this.buffer = Buffer.allocUnsafe(capacity);
  }

  u8(value: number): this {
    const at = this.#reserve(1);
    this.buffer[at] = value;
    return this;
  }

  u16(value: number): this {
    const at = this.#reserve(2);
    writeU16(this.buffer, at, value);
    return this;
  }

  u32(value: number): this {
    const at = this.#reserve(4);
    writeU32(this.buffer, at, value);
    return this;
  }

  bytes(source: Uint8Array): this {
    if (source.length <= SHORT_ARRAY) return this.range(source, 0, source.length);
    const at = this.#reserve(source.length);
    this.buffer.set(source, at);
    return this;
  }

  /** Appends part of `source` without making a view of it. */
  range(source: Uint8Array, start: number, end: number): this {
    let at = this.#reserve(end - start);
    const { buffer } = this;
    for (let from = start; from < end; from++) buffer[at++] = source[from];
    return this;
  }

  byteString(text: ByteString): this {
    const at = this.#reserve(text.length);
    const { buffer } = this;
    if (text.length > SHORT_STRING) buffer.write(text, at, "latin1");
    else for (let index = 0; index < text.length; index++) buffer[at + index] = text.charCodeAt(index);
    return this;
  }

  /** What was written, without a copy. Setting `length` back and writing again changes it. */
  view(): Buffer {
    return this.buffer.subarray(0, this.length);
  }

  #reserve(count: number): number {
    const at = this.length;
    if (at + count > this.buffer.length) {
      const grown = Buffer.allocUnsafe(Math.max(at + count, this.buffer.length * 2));
      this.buffer.copy(grown, 0, 0, at);
      this.buffer = grown;
    }
    this.length = at + count;
    return at;
  }
}
