// Rotates keys and signs until it is killed, with the commands of the built CLI. They report each success on stdout.
import { Command } from "commander";
import { addKeys } from "../../dist/cli/keys.js";
import { addSign } from "../../dist/cli/sign.js";

const deadline = Date.now() + 30_000;
const commands = process.argv.slice(2).map((line) => line.split(" "));
process.stdout.write("{}\n");
while (Date.now() < deadline) {
  for (const command of commands) {
    const program = new Command();
    addKeys(program);
    addSign(program);
    await program.parseAsync([...command, "--json"], { from: "user" });
  }
}
