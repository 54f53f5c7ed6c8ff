// What `sign` has written to a folder, so that the next run can remove what is no longer published.

import { rm, rmdir } from "node:fs/promises";
import { dirname, join, relative, sep } from "node:path";
import { reportingPath } from "../../common/atomic-write.js";
import { sha256 } from "../../common/digest.js";
import { sameItems } from "../../common/lists.js";
import { StateError } from "../../common/problems.js";
import { State } from "../../state/state.js";
import type { Storage } from "../../state/storage.js";

/** Only files that an earlier run wrote for the same sources go. `written` are the paths of this run. */
export async function removeOutdated(
  storage: Storage,
  sources: readonly string[],
  folder: string,
  written: readonly string[],
): Promise<string[]> {
  const state = new State(storage);
  const job = [folder, ...sources.toSorted()].map((path) => relative(join(storage.location, ".."), path));
  const list = `outputs/${sha256(JSON.stringify(job)).toString("hex", 0, 16)}.json`;
  const files = written.map((path) => relative(folder, path).replaceAll(sep, "/")).sort();
  const earlier = state.readJson<{ files: string[] }>(list, (stored) => stored.files.every(isInside))?.files ?? [];
  if (sameItems(earlier, files)) return [];
  const current = new Set(files);
  const outdated = earlier.filter((path) => !current.has(path));
  for (const path of outdated) {
    await reportingPath(join(folder, path), rm(join(folder, path), { force: true }));
    // This fails at the first folder that still holds something.
    for (
      let above = dirname(path);
      above !== "." &&
      (await rmdir(join(folder, above)).then(
        () => true,
        () => false,
      ));
    )
      above = dirname(above);
  }
  state.writeJson(list, { files });
  // A read-only state folder must not stop a run that has nothing else to store.
  await state.commit().catch((thrown: unknown) => (thrown instanceof StateError ? undefined : Promise.reject(thrown)));
  return outdated.map((path) => join(folder, path));
}

function isInside(path: string): boolean {
  return /^(zones|ds|www)\//.test(path) && !path.split(/[/\\]/).includes("..");
}
