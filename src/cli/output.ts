// Results go to stdout, and diagnostics to stderr.
import { diskFiles } from "../common/files.js";
import { printable } from "../common/printable.js";
import { formatProblem, InputError, type Problem, UserError } from "../common/problems.js";
import { SourceExcerpts } from "./excerpt.js";
import { type Paint, painterFor, plain } from "./paint.js";

export const ExitStatus = { FAILED: 1, USAGE: 2 } as const;

/** `decorate` gets each line once it is safe for a terminal. */
export function printLines(lines: readonly string[], decorate: (line: string) => string = String): void {
  process.stdout.write(lines.map((line) => `${decorate(printable(line))}\n`).join(""));
}

/** On one line. */
export function printJson(value: unknown): void {
  printLines([JSON.stringify(value)]);
}

/** Writes no faster than the reader reads, and stops when it has gone. */
export async function printPieces(pieces: Iterable<string>): Promise<void> {
  for (const piece of pieces) {
    if (await new Promise((resolve) => process.stdout.write(piece, resolve))) return;
  }
}

export function reportProblems(problems: readonly Problem[]): void {
  if (problems.length > 0) process.stderr.write(`${describeProblems(problems, painterFor(process.stderr))}\n`);
}

/** Each with its cause, its remedy and the line at fault. */
function describeProblems(problems: readonly Problem[], paint: Paint): string {
  const excerpts = new SourceExcerpts(diskFiles);
  const describe = (problem: Problem): string[] => {
    const { severity, line } = problem;
    const colour = severity === "error" ? "red" : "yellow";
    const words = formatProblem(problem)
      .replace(`: ${severity}:`, `: ${paint(colour, `${severity}:`)}`)
      .replace("\n  fix:", `\n  ${paint("cyan", "fix:")}`);
    const excerpt = excerpts.at(problem);
    if (!excerpt) return [words];
    const [margin, blank] = [`  ${line} |`, `  ${" ".repeat(String(line).length)} |`];
    return [words, `${paint("dim", margin)} ${excerpt.text}`, `${paint("dim", blank)} ${paint(colour, excerpt.marks)}`];
  };
  return problems.flatMap(describe).join("\n");
}

/** An error in words, without colour unless asked: they also go into logs. Only a bug gets a stack trace. */
export function describeFailure(thrown: unknown, paint: Paint = plain): string {
  if (thrown instanceof InputError) return describeProblems(thrown.problems, paint);
  if (thrown instanceof UserError) {
    const [cause, remedy] = [thrown.message, thrown.remedy].map(printable);
    return `${paint("red", "error:")} ${cause}\n  ${paint("cyan", "fix:")} ${remedy}`;
  }
  return `internal error: ${thrown instanceof Error ? thrown.stack : String(thrown)}`;
}

export function reportFailure(thrown: unknown): void {
  process.stderr.write(`${describeFailure(thrown, painterFor(process.stderr))}\n`);
  process.exitCode = ExitStatus.FAILED;
}
