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

/** Operators write the block of .16 to .31 as `16/28`, `16-28` or `16-31`. */
function blockHolds(label: string, octet: number): boolean {
  const match = /^(\d+)([/-])(\d+)$/.exec(label);
  if (!match) return false;
  const [first, second] = [Number(match[1]), Number(match[3])];
  const size = 2 ** (32 - second);
  const canBePrefix = second >= 24 && second <= 32 && first % size === 0;
  const isRangeTo31 = match[2] === "-" && second === 31 && first < 31;
  const last = canBePrefix && !isRangeTo31 ? first + size - 1 : second;
  return octet >= first && octet <= last;
}
