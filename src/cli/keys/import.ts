import { diskFiles } from "../../common/files.js";
import { UserError } from "../../common/problems.js";
import { type BindKey, bindKeyStem, readBindKey } from "../../dnssec/bind-keys.js";
import { isEntryPoint } from "../../dnssec/key-commands.js";
import { bytesEqual } from "../../wire/bytes.js";
import type { Name } from "../../wire/name.js";
import { reportProblems } from "../output.js";

/** The key pairs that the files stand for, without those that their signer has withdrawn. `now` is in seconds. */
export async function readKeysToImport(origin: Name, paths: readonly string[], now: number): Promise<BindKey[]> {
  const warn = (stem: string, cause: string, remedy: string): void =>
    reportProblems([{ severity: "warning", file: `${stem}.key`, cause, remedy }]);
  const keys = new Map<string, BindKey>();
  for (const stem of new Set(paths.map(bindKeyStem))) {
    const key = await readBindKey(stem, origin, diskFiles);
    if (key.deleted !== undefined && key.deleted <= now) {
      warn(stem, "the key is past its deletion time, and is left out", "name only the keys in use");
    } else if (![...keys.values()].some(({ dnskey }) => bytesEqual(dnskey, key.dnskey))) keys.set(stem, key);
  }
  if (keys.size === 0) throw new UserError("none of the keys is in use", "name the keys that sign the zone today");
  if (![...keys.values()].some(isEntryPoint)) {
    warn([...keys.keys()][0], "no key is marked as a KSK", "if the parent's DS is for another key, import both");
  }
  return [...keys.values()];
}
