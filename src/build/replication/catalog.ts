import { sha256 } from "../../common/digest.js";
import type { SourcePosition } from "../../common/problems.js";
import { fromByteString } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { childName, type Name, parseName } from "../../wire/name.js";
import { encodeLongTxt, encodeTarget } from "../../wire/rdata/values.js";
import { ZoneBuilder } from "../../zone/builder.js";
import { WorkingZone } from "../zone-set.js";

/** RFC 9432 §4. */
const NO_SERVER = parseName("invalid");
const SCHEMA_VERSION = "2";
const LABEL_BYTES = 16;

/** A catalog zone (RFC 9432). `members` are in lower case. */
export function catalogZone(origin: Name, members: Iterable<Name>, position: SourcePosition): WorkingZone {
  const zone = new WorkingZone(new ZoneBuilder(origin, position), false);
  const add = (name: Name, type: number, rdata: Uint8Array): void =>
    zone.generate({ name, type, ttl: 0, rdata }, position);
  zone.generateApex([NO_SERVER]);
  add(childName(origin, "version"), Type.TXT, encodeLongTxt(SCHEMA_VERSION));
  for (const member of members) add(childName(origin, memberLabel(member), "zones"), Type.PTR, encodeTarget(member));
  return zone;
}

/** This must never change: a new label makes every secondary throw the zone away (§5.4). */
function memberLabel(member: Name): string {
  return sha256(fromByteString(member)).toString("hex", 0, LABEL_BYTES);
}
