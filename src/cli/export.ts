import { type Command, Option } from "commander";
import { build } from "../build/build.js";
import type { DhcpChoice } from "../build/output/dhcp-options.js";
import {
  type DhcpServer,
  DNSMASQ,
  dnsmasqConfiguration,
  KEA,
  keaConfiguration,
  type OptionValue,
} from "../build/output/dhcp-servers.js";
import { Problems, UserError } from "../common/problems.js";
import type { DhcpFamily } from "../profiles/dhcp.js";
import { parseHostName } from "../profiles/names.js";
import { addExportRecords } from "./export-records.js";
import { argument, offlineBuild, type SourceFlags, sourceCommand, withExample } from "./options.js";
import { printPieces, reportProblems } from "./output.js";

interface DhcpFlags extends SourceFlags, Pick<DhcpChoice, "dots"> {
  readonly family?: "4" | "6";
  readonly bare?: boolean;
}

export function addExport(program: Command): void {
  const parent = withExample(program.command("export"), "zonecast export dnsmasq").description(
    "print what is declared in another program's format",
  );
  addExportRecords(parent);
  dhcpCommand(parent, "kea", "zonecast export kea --family 6", "4")
    .option("--bare", "print only the option-data list, for <?include?>")
    .action(async (paths: string[], flags: DhcpFlags) => {
      const family = flags.family === "6" ? 6 : 4;
      await printPieces([keaConfiguration(await optionsFor(KEA, [family], paths, flags), family, flags.bare)]);
    });
  dhcpCommand(parent, "dnsmasq", "zonecast export dnsmasq > /etc/dnsmasq.d/zonecast.conf", "both").action(
    async (paths: string[], flags: DhcpFlags) => {
      const families = ([4, 6] as const).filter((family) => [undefined, String(family)].includes(flags.family));
      await printPieces([dnsmasqConfiguration(await optionsFor(DNSMASQ, families, paths, flags))]);
    },
  );
}

function dhcpCommand(parent: Command, name: string, example: string, defaultFamily: string): Command {
  return sourceCommand(parent, name, `print the DHCP options for DOTS and encrypted DNS, for ${name}`, example)
    .addOption(new Option("--family <version>", `DHCPv4 or DHCPv6 (default: ${defaultFamily})`).choices(["4", "6"]))
    .option(
      "--dots <name>",
      "a DOTS host to send with its addresses, or a DOTS domain to send alone (default: the first host)",
      argument(parseHostName),
    );
}

async function optionsFor(
  server: DhcpServer,
  families: readonly DhcpFamily[],
  paths: string[],
  flags: DhcpFlags,
): Promise<OptionValue[]> {
  const { dhcpOptions } = await import("../build/output/dhcp-options.js");
  const { snapshot } = await build(...offlineBuild(paths, flags, "publish"));
  const problems = new Problems();
  const options = dhcpOptions(snapshot, server, { families, dots: flags.dots }, (cause, remedy) =>
    problems.warning({ file: paths.join(", ") }, cause, remedy),
  );
  reportProblems([...snapshot.warnings, ...problems.all]);
  if (options.length > 0) return options;
  throw new UserError("there is no DHCP option to export", "declare `dots`, or `resolvers` that have an `adn`");
}
