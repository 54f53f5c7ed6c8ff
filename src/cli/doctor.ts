// `zonecast doctor`: each profile examines the live world for its declarations, and here is the form of the report.
import type { Command } from "commander";
import { build } from "../build/build.js";
import type { Snapshot } from "../build/snapshot.js";
import { counted } from "../common/printable.js";
import { UserError } from "../common/problems.js";
import { listInterfaces, selectInterfaces } from "../net/multicast/interfaces.js";
import { lanAddresses } from "../net/multicast/lan-addresses.js";
import { discoveryContext } from "../profiles/discovery-context.js";
import type { DoctorContext, Finding } from "../profiles/hooks.js";
import { loadHooks } from "../profiles/list.js";
import { type DiscoverFlags, optionsFrom, withClientOptions } from "./discover.js";
import { offlineBuild, repeatable, type SourceFlags, sourceCommand } from "./options.js";
import { ExitStatus, printJson, printLines, reportProblems } from "./output.js";
import { painterFor } from "./paint.js";

type DoctorFlags = SourceFlags & DiscoverFlags;

const STATUS_WIDTH = "warning".length;

export function addDoctor(program: Command): void {
  const description = "check from outside that clients can use what is declared";
  withClientOptions(sourceCommand(program, "doctor", description, "zonecast doctor --server 192.168.1.1"))
    .option("--mdns-interface <name>", 'look only at this interface, or "loopback"; repeatable', repeatable(String))
    .action(doctor);
}

async function doctor(paths: string[], flags: DoctorFlags): Promise<void> {
  const { snapshot } = await build(...offlineBuild(paths, flags, "publish"));
  reportProblems(snapshot.warnings);
  const context = contextFor(snapshot, flags);
  const examiners = await loadHooks((profile) => profile.loadDoctor?.());
  const findings: Finding[] = [];
  for (const [key, examine] of examiners) {
    for (const summary of snapshot.summaries[key]) findings.push(...(await examine(summary, context)));
  }
  if (findings.length === 0) {
    throw new UserError(
      "there is nothing to examine",
      `declare ${examiners.map(([key]) => `\`${key}\``).join(" or ")}`,
    );
  }
  const failures = findings.filter(({ status }) => status === "failed").length;
  if (flags.json) printJson({ ok: failures === 0, findings });
  else printFindings(findings, failures);
  if (failures > 0) process.exitCode = ExitStatus.FAILED;
}

/** Throws a UserError for a flag that cannot be used. */
function contextFor({ settings }: Snapshot, flags: DoctorFlags): DoctorContext {
  const mdns = { ...settings.mdns, interfaces: flags.mdnsInterface ?? settings.mdns.interfaces };
  const options = {
    ...optionsFrom(flags),
    connect: true,
    codePoints: settings.codePoints,
    mdnsInterfaces: selectInterfaces(listInterfaces(), mdns).map(({ name }) => name),
  };
  const client: DoctorContext["client"] = (server = options.server) => discoveryContext({ ...options, server });
  client();
  return {
    client,
    server: options.server,
    lan: { addresses: () => lanAddresses(mdns) },
    usesMdns: mdns.enabled !== false,
  };
}

function printFindings(findings: readonly Finding[], failures: number): void {
  const lines = [...new Set(findings.map(({ subject }) => subject))].flatMap((subject) => [
    `${subject}:`,
    ...findings
      .filter((finding) => finding.subject === subject)
      .flatMap(({ status, detail, remedy }) => [
        `  ${status.padEnd(STATUS_WIDTH)} ${detail}`,
        ...(remedy ? [`  ${"".padEnd(STATUS_WIDTH)} fix: ${remedy}`] : []),
      ]),
  ]);
  const paint = painterFor(process.stdout);
  printLines([...lines, failures > 0 ? `${counted(failures, "check")} failed` : "No check failed"], (line) =>
    line.replace(/(?<=^ {2})(failed|warning)/, (word) => paint(word === "failed" ? "red" : "yellow", word)),
  );
}
