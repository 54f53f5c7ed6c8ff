import { createRequire } from "node:module";
import { Command } from "commander";
import { addAdvertise } from "./advertise.js";
import { addCheck } from "./check.js";
import { addDiff } from "./diff.js";
import { addDiscover } from "./discover.js";
import { addExport } from "./export.js";
import { addFixture } from "./fixture.js";
import { addInit } from "./init.js";
import { addKeys } from "./keys.js";
import { withExample } from "./options.js";
import { painterFor } from "./paint.js";
import { addPrint } from "./print.js";
import { addPush } from "./push.js";
import { addServe } from "./serve.js";
import { addSign } from "./sign.js";

const COMMANDS = [
  addInit,
  addServe,
  addCheck,
  addPrint,
  addSign,
  addDiff,
  addAdvertise,
  addDiscover,
  addKeys,
  addExport,
  addPush,
  addFixture,
];

const { version, description } = createRequire(import.meta.url)("../../package.json") as Record<string, string>;

export function createProgram(): Command {
  const program = withExample(new Command("zonecast"), "zonecast init agent my-agent && zonecast serve my-agent")
    .description(description)
    .version(version)
    .exitOverride()
    .configureOutput({
      outputError: (text, write) => write(text.replace(/^error:/, (word) => painterFor(process.stderr)("red", word))),
    })
    .showHelpAfterError("(add --help for usage)");
  for (const add of COMMANDS) add(program);
  return program;
}
