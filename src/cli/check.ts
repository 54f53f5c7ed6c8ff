import type { Command } from "commander";
import { prepare } from "../build/prepare.js";
import { InputError, type Problem } from "../common/problems.js";
import { offlineBuild, type SourceFlags, sourceCommand } from "./options.js";
import { counted, ExitStatus, printJson, printLines, reportProblems } from "./output.js";
import { withProgress } from "./progress.js";

export function addCheck(program: Command): void {
  sourceCommand(
    program,
    "check",
    "report every problem in the sources, and write nothing",
    "zonecast check zonecast.yaml",
  )
    .option("--json", "print the problems as JSON")
    .action(check);
}

async function check(paths: string[], flags: SourceFlags & { json?: boolean }): Promise<void> {
  const problems = await findProblems(paths, flags);
  const errors = problems.filter(({ severity }) => severity === "error").length;
  if (errors > 0) process.exitCode = ExitStatus.FAILED;
  if (flags.json) return printJson({ ok: errors === 0, problems });
  reportProblems(problems);
  printLines([
    `${errors === 0 ? "OK" : "Failed"}: ${counted(errors, "error")}, ${counted(problems.length - errors, "warning")}`,
  ]);
}

async function findProblems(paths: string[], flags: SourceFlags): Promise<readonly Problem[]> {
  try {
    const [sources, options] = offlineBuild(paths, flags, "check");
    return (await withProgress((progress) => prepare(sources, { ...options, progress }))).problems.all;
  } catch (thrown) {
    if (thrown instanceof InputError) return thrown.problems;
    throw thrown;
  }
}
