// Results go to stdout, and diagnostics to stderr.
import { printable } from "../common/printable.js";
import { Fault, formatProblem, InputError, type Problem } from "../common/problems.js";

export const ExitStatus = { FAILED: 1, USAGE: 2 } as const;

export function printLines(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(""));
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
  for (const problem of problems) process.stderr.write(`${formatProblem(problem)}\n`);
}

/** An error in words. Only a bug in zonecast gets a stack trace. */
export function describeFailure(thrown: unknown): string {
  if (thrown instanceof InputError) return thrown.message;
  if (thrown instanceof Fault) return `error: ${printable(thrown.message)}\n  fix: ${printable(thrown.remedy)}`;
  return `internal error: ${thrown instanceof Error ? thrown.stack : String(thrown)}`;
}

export function reportFailure(thrown: unknown): void {
  process.stderr.write(`${describeFailure(thrown)}\n`);
  process.exitCode = ExitStatus.FAILED;
}

/** "1 zone", "2 zones". */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
