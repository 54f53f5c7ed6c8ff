// dns-packet writes whatever it is given: "::1" as an A record comes out as 0.0.0.0, and a long string loses its length.

import { isIPv4, isIPv6 } from "node:net";
import { type Answer, encode, type Packet } from "dns-packet";
import { UserError } from "../common/problems.js";
import { readU16 } from "../wire/bytes.js";
import { WireError } from "../wire/errors.js";
import { decodeMessage } from "../wire/message-codec.js";
import { MAX_STRING_BYTES } from "../wire/rdata/values.js";

const ADDRESS_TYPES = new Map([
  ["A", { fits: isIPv4, remedy: "give an IPv4 address, or use AAAA" }],
  ["AAAA", { fits: isIPv6, remedy: "give an IPv6 address, or use A" }],
]);

/** Each of these throws a UserError. */
export function encodePacket(packet: Packet): Buffer {
  try {
    return encode(packet);
  } catch (thrown) {
    throw new UserError(`dns-packet cannot encode it: ${(thrown as Error).message}`, "check each record's `data`");
  }
}

/** Returns a message that holds only this record. The data of an UNKNOWN_ type may be wrong on purpose. */
export function encodeRecord(record: Answer): Buffer {
  const bytes = encodePacket({ answers: [record] });
  const type = String(record.type).toUpperCase();
  if (type === "OPT") return bytes;
  const subject = `the ${type} record of ${record.name}`;
  const data: unknown = "data" in record ? record.data : undefined;
  // dns-packet writes 0 for a type that it does not know, such as SVCB.
  const probe = encodePacket({ questions: [{ name: ".", type: type as "A" }] });
  if (readU16(probe, probe.length - 4) === 0) {
    throw new UserError(
      `dns-packet does not know the type ${type}`,
      "write it like UNKNOWN_65, with a Buffer as its data",
    );
  }
  const address = ADDRESS_TYPES.get(type);
  if (address && !address.fits(String(data))) throw new UserError(`${subject} has the data "${data}"`, address.remedy);
  for (const string of type === "TXT" ? [data as string].flat() : []) {
    const length = Buffer.byteLength(string);
    if (length <= MAX_STRING_BYTES) continue;
    const remedy = `give a list of strings of up to ${MAX_STRING_BYTES} bytes, or use \`add\`, which splits it`;
    throw new UserError(`${subject} has a string of ${length} bytes`, remedy);
  }
  const isRaw = type.startsWith("UNKNOWN_");
  try {
    decodeMessage(isRaw ? encodePacket({ questions: [{ name: record.name, type: "A" }] }) : bytes);
  } catch (thrown) {
    if (!(thrown instanceof WireError)) throw thrown;
    const remedy = "keep labels to 63 bytes, and names and strings to 255; to send a broken message, return its bytes";
    throw new UserError(`${subject} cannot be encoded: ${thrown.message}`, remedy);
  }
  return bytes;
}
