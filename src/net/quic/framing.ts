// A message on a QUIC stream (RFC 9250 §4.2).

import { readU16 } from "../../wire/bytes.js";
import { HEADER_BYTES } from "../../wire/message.js";
import { hasOption } from "../../wire/message-scanner.js";

const TCP_KEEPALIVE_OPTION = 11;

/** The message of a whole stream, unless the stream holds one of the protocol errors of §4.3.3. */
export function onlyMessageIn(stream: Uint8Array): Uint8Array | undefined {
  const message = stream.subarray(2);
  const isWhole = message.length >= HEADER_BYTES && readU16(stream, 0) === message.length;
  return isWhole && readU16(message, 0) === 0 && !hasOption(message, TCP_KEEPALIVE_OPTION) ? message : undefined;
}
