import { Type } from "../../wire/codes.js";
import { decodeSrv } from "../../wire/rdata/values.js";
import type { Inspector } from "../publisher.js";

/** Every generated instance, of any profile, must lead to an address. */
export function checkServices(inspector: Inspector): void {
  for (const record of inspector.ofType(Type.SRV)) {
    if (inspector.isGenerated(record)) inspector.requireAddress(record, decodeSrv(record.rdata).target);
  }
}
