// An edit of the sources can clash with updates that were accepted before it. The sources win.

import type { ZoneUpdate } from "../../authority/policy.js";
import type { RecordPosition } from "../../common/problems.js";
import { InputError, type Problems } from "../../common/problems.js";

/** Decides whether the stored updates of one name take effect. Each name has a position of its own. */
export type Admit = (position: RecordPosition) => boolean;
type Attempt<Result> = (update: ZoneUpdate | undefined, admit: Admit) => Promise<Result>;

/**
 * Builds with every stored update, or failing that without those that break the build. They stay stored, and come back
 * when the clash has gone. A new update is never left out: if it breaks the build, this throws its InputError.
 */
export async function despiteConflicts<Result extends { readonly problems: Problems }>(
  update: ZoneUpdate | undefined,
  attempt: Attempt<Result>,
): Promise<Result> {
  const stored = new Set<string>();
  const first = await outcomeOf(attempt(update, ({ file }) => Boolean(stored.add(file))));
  if (!(first instanceof InputError)) return first;
  if (stored.size === 0) throw first;
  const conflicts = await findConflicts([...stored], async (admitted) => {
    const chosen = new Set(admitted);
    const outcome = await outcomeOf(attempt(undefined, ({ file }) => chosen.has(file)));
    return outcome instanceof InputError ? outcome : undefined;
  });
  if (conflicts.size === 0) throw first;
  const result = await attempt(update, ({ file }) => !conflicts.has(file));
  for (const [file, reason] of conflicts) {
    const remedy = "undo the edit that clashes with them, or send a new update for the name to replace them";
    result.problems.warning({ file }, `the dynamic updates of this name are set aside: ${reason}`, remedy);
  }
  return result;
}

type Trial = (admitted: readonly string[]) => Promise<InputError | undefined>;

/** The names to leave out, each with its reason. None when the sources fail by themselves. */
async function findConflicts(stored: readonly string[], failureWith: Trial): Promise<Map<string, string>> {
  const conflicts = new Map<string, string>();
  for (;;) {
    const admitted = stored.filter((file) => !conflicts.has(file));
    const failure = await failureWith(admitted);
    if (!failure) return conflicts;
    const errors = failure.problems.filter(({ severity }) => severity === "error");
    const blamed = errors.filter(({ file }) => admitted.includes(file));
    for (const { file, cause } of blamed) conflicts.set(file, cause);
    if (blamed.length > 0) continue;
    // The error is at a record of the sources, such as an agent whose address an update has deleted.
    if (admitted.length === 0 || (await failureWith([]))) return new Map();
    conflicts.set(await firstToBreak(admitted, failureWith), errors[0].cause);
  }
}

/** Bisects a list that fails as a whole, and passes when empty. */
async function firstToBreak(admitted: readonly string[], failureWith: Trial): Promise<string> {
  let [passing, failing] = [0, admitted.length];
  while (failing - passing > 1) {
    const middle = (passing + failing) >> 1;
    if (await failureWith(admitted.slice(0, middle))) failing = middle;
    else passing = middle;
  }
  return admitted[passing];
}

function outcomeOf<Result>(building: Promise<Result>): Promise<Result | InputError> {
  return building.catch((thrown: unknown) => (thrown instanceof InputError ? thrown : Promise.reject(thrown)));
}
