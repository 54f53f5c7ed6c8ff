import { readU16 } from "../../wire/bytes.js";

/** Cuts a byte stream into messages, each sent after its two-byte length (RFC 1035 §4.2.2). */
export class FrameReader {
  #bytes: Uint8Array = new Uint8Array();
  #at = 0;
  /** Joined only once they complete a message, so that a trickle of bytes costs linear time. */
  #later: Uint8Array[] = [];
  #unread = 0;

  push(chunk: Uint8Array): void {
    this.#later.push(chunk);
    this.#unread += chunk.length;
  }

  /** The next whole message, if it has arrived. */
  next(): Uint8Array | undefined {
    if (!this.#gather(2)) return undefined;
    const size = 2 + readU16(this.#bytes, this.#at);
    if (!this.#gather(size)) return undefined;
    this.#at += size;
    this.#unread -= size;
    return this.#bytes.subarray(this.#at - size + 2, this.#at);
  }

  /** Makes the next `count` bytes contiguous, if they have arrived. */
  #gather(count: number): boolean {
    if (this.#unread < count) return false;
    if (this.#bytes.length - this.#at < count) {
      this.#bytes = Buffer.concat([this.#bytes.subarray(this.#at), ...this.#later]);
      this.#at = 0;
      this.#later = [];
    }
    return true;
  }
}
