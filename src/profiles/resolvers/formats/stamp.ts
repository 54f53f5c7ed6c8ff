// DNS stamps (draft-denis-dns-stamps).
import { domainToUnicode } from "node:url";
import { UserError } from "../../../common/problems.js";
import { ByteWriter } from "../../../wire/bytes.js";
import { type Access, authorityOf } from "../access.js";
import { type ClientFormat, textOf, warnOfPins } from "./format.js";

const PROTOCOLS = { doh: 2, dot: 3, doq: 4 };
/** In the order of their bits. */
export const STAMP_PROPERTIES: readonly string[] = ["dnssec", "no-logs", "no-filter"];

/** One stamp a line, for each transport at each address. */
export function stamps(properties: readonly string[]): ClientFormat {
  const bits = STAMP_PROPERTIES.reduce((sum, name, bit) => (properties.includes(name) ? sum | (1 << bit) : sum), 0);
  return {
    needs: "an ADN",
    accepts: ({ adn }) => adn !== undefined,
    write(accesses, context) {
      warnOfPins("a client of stamps", accesses, context);
      const addressesOf = ({ addresses }: Access): readonly string[] => (addresses.length > 0 ? addresses : [""]);
      return textOf(accesses.flatMap((access) => addressesOf(access).map((address) => stampOf(access, address, bits))));
    },
  };
}

function stampOf(access: Access, address: string, properties: number): string {
  const { transport, adn = "", path } = access;
  // The properties are 64 bits, little-endian.
  const out = new ByteWriter().u8(PROTOCOLS[transport]).u8(properties).bytes(new Uint8Array(7));
  const noHashes = "";
  const host = authorityOf(domainToUnicode(adn) || adn, access);
  for (const field of [address.includes(":") ? `[${address}]` : address, noHashes, host, ...(path ? [path] : [])]) {
    const bytes = Buffer.from(field);
    if (bytes.length > 0xff) throw new UserError(`"${field}" is too long for a stamp`, "shorten it to 255 bytes");
    out.u8(bytes.length).bytes(bytes);
  }
  return `sdns://${Buffer.from(out.view()).toString("base64url")}`;
}
