// Reverse zones for fewer than 256 addresses (RFC 2317).
import { childName, firstLabel, type Name, namesEqual, parentName } from "../../wire/name.js";

/** Where an IPv4 reverse name lives if one of `origins` is a classless zone for it. */
export function classlessName(reverse: Name, origins: readonly Name[]): Name | undefined {
  const octet = firstLabel(reverse);
  const origin = origins.find(
    (each) => namesEqual(parentName(each), parentName(reverse)) && blockHolds(firstLabel(each), Number(octet)),
  );
  return origin && childName(origin, octet);
}

/** Operators write the block of .64 to .127 as `64/26`, `64-26` or `64-127`. */
function blockHolds(label: string, octet: number): boolean {
  const match = /^(\d+)([/-])(\d+)$/.exec(label);
  if (!match) return false;
  const [first, second] = [Number(match[1]), Number(match[3])];
  const isPrefixLength = match[2] === "/" || second < first || (first === 0 && second >= 25 && second <= 30);
  const last = isPrefixLength ? first + 2 ** (32 - second) - 1 : second;
  return octet >= first && octet <= last;
}
