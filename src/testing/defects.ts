import { checkShape, reading, refusal } from "../api/input.js";
import type { CodePoints } from "../wire/codes.js";
import { readName, readNamePattern, readType } from "./input.js";
import { PROFILE_DEFECTS } from "./profile-defects.js";
import { RRSIG_DEFECTS, rrsigSpoiler } from "./rrsig-defects.js";
import type { Spoiler } from "./spoiler.js";
import type { Defect } from "./types.js";

/** Throws an InputError. */
export function readDefect(defect: Defect, codePoints: CodePoints): Spoiler {
  const fields: { kind: string; name?: string; type?: string } = defect;
  checkShape("defect", fields, { kind: ["string"], name: ["string"], type: ["string"] });
  const { kind, name, type } = fields;
  return reading("defect", () => {
    if (isKeyOf(RRSIG_DEFECTS, kind)) {
      const covered = type === undefined ? undefined : readType(type, codePoints);
      return rrsigSpoiler(RRSIG_DEFECTS[kind], readNamePattern(name), covered);
    }
    if (!isKeyOf(PROFILE_DEFECTS, kind)) {
      const kinds = Object.keys({ ...RRSIG_DEFECTS, ...PROFILE_DEFECTS });
      throw refusal("defect", `"${kind}" is not a kind of defect`, `use one of ${kinds.join(", ")}`);
    }
    if (type !== undefined) throw refusal("defect", `${kind} takes no type`, "remove it");
    return PROFILE_DEFECTS[kind](name === undefined ? undefined : readName(name));
  });
}

function isKeyOf<Table extends object>(table: Table, key: PropertyKey): key is keyof Table {
  return Object.hasOwn(table, key);
}
