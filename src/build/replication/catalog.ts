import type { Replication } from "../../authority/policy.js";
import { sha256 } from "../../common/digest.js";
import type { CatalogDeclaration } from "../../config/sections/replication.js";
import { fromByteString } from "../../wire/bytes.js";
import { Type } from "../../wire/codes.js";
import { childName, type Name, namesEqual, parseName } from "../../wire/name.js";
import { encodeLongTxt, encodeTarget } from "../../wire/rdata/values.js";
import { ZoneBuilder } from "../../zone/builder.js";
import type { Declared } from "../sources/items.js";
import { WorkingZone } from "../zone-set.js";

/** RFC 9432 §4. */
const NO_SERVER = parseName("invalid");
const SCHEMA_VERSION = "2";
const LABEL_BYTES = 16;

/** The zones that a catalog lists, in lower case. */
export function catalogMembers({ zones, catalog }: Replication): Name[] {
  const transferable = [...zones].filter(
    ([origin, { transfer }]) => transfer.length > 0 && !(catalog && namesEqual(origin, catalog)),
  );
  return transferable.map(([origin]) => origin);
}

/** A catalog zone (RFC 9432). */
export function catalogZone(declared: Declared<CatalogDeclaration>, replication: Replication): WorkingZone {
  const [origin, position, members] = [declared.value.name, declared.locate([]), catalogMembers(replication)];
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
