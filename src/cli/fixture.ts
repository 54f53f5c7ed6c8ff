import type { Command } from "commander";

export function addFixture(_program: Command): void {}
