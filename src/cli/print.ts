import type { Command } from "commander";
import { build } from "../build/build.js";
import { masterFile } from "../build/output/export.js";
import type { Snapshot } from "../build/snapshot.js";
import { formatName, namesEqual } from "../wire/name.js";
import { LOCAL } from "../zone/advertisement.js";
import { offlineBuild, type SourceFlags, sourceCommand } from "./options.js";
import { printPieces, reportProblems } from "./output.js";
import { withProgress } from "./progress.js";

export function addPrint(program: Command): void {
  sourceCommand(program, "print", "print the zones as `serve` would publish them", "zonecast print example.com.zone")
    .option("--generic", "write all RDATA in the form of RFC 3597")
    .action(async (paths: string[], flags: SourceFlags & { generic?: boolean }) => {
      const [sources, options] = offlineBuild(paths, flags, "publish");
      const { snapshot } = await withProgress((progress) => build(sources, { ...options, progress }));
      reportProblems(snapshot.warnings);
      await printPieces(masterFiles(snapshot, flags.generic));
    });
}

function* masterFiles(
  { zones, advertisement, settings: { codePoints } }: Snapshot,
  generic?: boolean,
): Generator<string> {
  for (const { zone } of zones) yield* masterFile(zone.origin, zone.records(), { codePoints, generic });
  const { records, interfaceHosts } = advertisement;
  if (records.length === 0 || zones.some(({ zone }) => namesEqual(zone.origin, LOCAL))) return;
  yield "; Announced over multicast DNS:\n";
  yield* masterFile(LOCAL, records, { codePoints, generic });
  for (const host of interfaceHosts) yield `; ${formatName(host)} has the addresses of each interface\n`;
}
