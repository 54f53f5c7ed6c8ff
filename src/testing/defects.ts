import { z } from "zod";
import { checkerFor, reading, refusal } from "../api/input.js";
import { loadHooks } from "../profiles/list.js";
import type { CodePoints } from "../wire/codes.js";
import { readName, readNamePattern, readType } from "./input.js";
import { profileSpoiler } from "./profile-defects.js";
import { RRSIG_DEFECTS, rrsigSpoiler } from "./rrsig-defects.js";
import type { Spoiler } from "./spoiler.js";
import type { Defect } from "./types.js";

type DefectFields = { kind: string; name?: string; type?: string };

const checkDefect = checkerFor<DefectFields>({ kind: z.string(), name: z.string(), type: z.string() });

/** Rejects with an InputError. */
export async function readDefect(defect: Defect, codePoints: CodePoints): Promise<Spoiler> {
  checkDefect("defect", defect);
  const { kind, name, type }: DefectFields = defect;
  const tables = await loadHooks((profile) => profile.loadDefects?.());
  return reading("defect", () => {
    if (isKeyOf(RRSIG_DEFECTS, kind)) {
      const covered = type === undefined ? undefined : readType(type, codePoints);
      return rrsigSpoiler(RRSIG_DEFECTS[kind], readNamePattern(name), covered);
    }
    const [key, table] = tables.find(([, each]) => Object.hasOwn(each, kind)) ?? [];
    if (!key || !table) {
      const kinds = [RRSIG_DEFECTS, ...tables.map(([, each]) => each)].flatMap(Object.keys);
      throw refusal("defect", `"${kind}" is not a kind of defect`, `use one of ${kinds.join(", ")}`);
    }
    if (type !== undefined) throw refusal("defect", `${kind} takes no type`, "remove it");
    return profileSpoiler(key, table[kind], name === undefined ? undefined : readName(name));
  });
}

function isKeyOf<Table extends object>(table: Table, key: PropertyKey): key is keyof Table {
  return Object.hasOwn(table, key);
}
