import { ByteWriter, readU16 } from "../../wire/bytes.js";

/** Cuts a byte stream into messages, each sent after its two-byte length (RFC 1035 §4.2.2). */
export class FrameReader {
  /** Chunks are copied here, since an object for each would make a trickle of bytes cost a hundred times its size. */
  #received = new ByteWriter(0);
  #at = 0;

  push(chunk: Uint8Array): void {
    if (this.#at > 0) {
      // The messages that were taken are views of the old buffer, and must stay as they are.
      const unread = this.#received.view().subarray(this.#at);
      this.#received = new ByteWriter(unread.length + chunk.length).bytes(unread);
      this.#at = 0;
    }
    this.#received.bytes(chunk);
  }

  /** The next whole message, if it has arrived. */
  next(): Uint8Array | undefined {
    const { buffer, length } = this.#received;
    const start = this.#at + 2;
    if (start > length) return undefined;
    const end = start + readU16(buffer, this.#at);
    if (end > length) return undefined;
    this.#at = end;
    return buffer.subarray(start, end);
  }
}

export function framed(message: Uint8Array): Uint8Array {
  return new ByteWriter(2 + message.length).u16(message.length).bytes(message).view();
}
