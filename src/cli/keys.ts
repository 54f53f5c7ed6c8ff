import type { Command } from "commander";

export function addKeys(_program: Command): void {}
