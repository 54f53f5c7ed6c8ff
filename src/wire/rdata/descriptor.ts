import type { ByteString, ByteWriter } from "../bytes.js";
import type { CodePoints } from "../codes.js";
import type { Name } from "../name.js";

/** The words of one record's RDATA, consumed from left to right. */
export interface RdataText {
  readonly origin: Name;
  readonly codePoints: CodePoints;
  readonly done: boolean;
  /** The next word as written, with its quotes and escapes. `what` names it in the error if there is none. */
  next(what: string): ByteString;
  peek(): ByteString | undefined;
}

export interface TextStyle {
  /** With these, the drafts' mnemonics are written. Without, only what BIND, NSD and Knot all read. */
  readonly codePoints?: CodePoints;
}

/** One part of an RDATA layout, with its text and wire forms side by side. */
export interface Field {
  /** True for a field that is exactly one domain name. */
  readonly isName?: boolean;
  /** Text to wire. Throws a TextError. */
  parse(text: RdataText, out: ByteWriter): void;
  /** Validates the wire form at `at` and returns the offset after it. Throws a WireError. */
  skip(bytes: Uint8Array, at: number, end: number): number;
  /** Wire to text. `bytes` is exactly this field, already validated. */
  format(bytes: Uint8Array, style: TextStyle): string;
}

export interface RecordType {
  readonly code: number;
  readonly mnemonic: string;
  readonly fields: readonly Field[];
  /**
   * How names in the RDATA are treated. `compressed`: compressed on output (RFC 3597 §4) and lower-cased for DNSSEC.
   * `lowered`: only lower-cased (RFC 4034 §6.2, RFC 6840 §5.1). Absent: kept as they are.
   */
  readonly names?: "compressed" | "lowered";
}
