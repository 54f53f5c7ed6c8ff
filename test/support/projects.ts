// Builds small projects in this process, from files held in memory.

import { build } from "../../src/build/build.js";
import { formatProblem, InputError, SystemError } from "../../src/common/problems.js";
import { memoryStorage } from "../../src/state/storage.js";
import { formatRecord } from "../../src/zone/write.js";

export const ZONE_HEAD =
  "$ORIGIN t.example.\n$TTL 300\n@ SOA ns.example. hostmaster 1 2h 15m 1w 5m\n@ NS ns.example.\n";

/** The first file is the one that is named on the command line. */
export async function buildFiles(contents: Record<string, string | Buffer>, options = {}) {
  const read = (path) => {
    if (path in contents) return Buffer.from(contents[path]);
    throw new SystemError("ENOENT", `cannot read ${path}: it does not exist`, "correct the path");
  };
  const { snapshot, commit } = await build(
    { paths: Object.keys(contents).slice(0, 1) },
    {
      files: { read, list: () => undefined },
      storage: memoryStorage(),
      now: Date.now(),
      bareZones: "check",
      ...options,
    },
  );
  await commit();
  return snapshot;
}

/** Each error and warning as it is printed. */
export async function problemsIn(contents, options = {}) {
  try {
    return (await buildFiles(contents, options)).warnings.map(formatProblem);
  } catch (thrown) {
    if (thrown instanceof InputError) return thrown.problems.map(formatProblem);
    throw thrown;
  }
}

/** `owner TTL TYPE RDATA`, with the drafts' mnemonics. */
export function linesOf({ zones, advertisement, settings: { codePoints } }) {
  return [...zones.flatMap(({ zone }) => [...zone.records()]), ...advertisement.records].map((record) => {
    const [portable, readable] = formatRecord(record, { codePoints }).split(" ; ");
    return readable ? `${portable.split(" IN ")[0]} ${readable}` : portable.replace(" IN ", " ");
  });
}
