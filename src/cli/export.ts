import type { Command } from "commander";
import { Option } from "commander";
import { build } from "../build/build.js";
import type { DhcpSources } from "../build/output/dhcp-options.js";
import type { DhcpServer, OptionValue } from "../build/output/dhcp-servers.js";
import { DNSMASQ, dnsmasqConfiguration, KEA, keaConfiguration } from "../build/output/dhcp-servers.js";
import { Problems, UserError } from "../common/problems.js";
import type { DhcpFamily, Warn } from "../profiles/dhcp.js";
import { loadHooks } from "../profiles/list.js";
import { addExportRecords } from "./export-records.js";
import type { SourceFlags } from "./options.js";
import { offlineBuild, sourceCommand, withExample, withFlags } from "./options.js";
import { printPieces, reportProblems } from "./output.js";

interface DhcpFlags extends SourceFlags {
  readonly family?: "4" | "6";
  readonly bare?: boolean;
}

export async function addExport(program: Command): Promise<void> {
  const parent = withExample(program.command("export"), "zonecast export dnsmasq").description(
    "print what is declared in another program's format",
  );
  const sources = await loadHooks((profile) => profile.loadExports?.().then(({ dhcp }) => dhcp));
  const dhcp: DhcpSources = sources.flatMap(([key, source]) => (source ? [[key, source] as const] : []));
  const dhcpCommand = (name: string, example: string, defaultFamily: string): Command => {
    const command = sourceCommand(
      parent,
      name,
      `print the DHCP options for DOTS and encrypted DNS, for ${name}`,
      example,
    );
    command.addOption(
      new Option("--family <version>", `DHCPv4 or DHCPv6 (default: ${defaultFamily})`).choices(["4", "6"]),
    );
    return withFlags(
      command,
      dhcp.flatMap(([, { flags = [] }]) => flags),
    );
  };
  addExportRecords(parent);
  dhcpCommand("kea", "zonecast export kea --family 6", "4")
    .option("--bare", "print only the option-data list, for <?include?>")
    .action(async (paths: string[], flags: DhcpFlags) => {
      const family = flags.family === "6" ? 6 : 4;
      await printPieces([keaConfiguration(await optionsFor(KEA, dhcp, [family], paths, flags), family, flags.bare)]);
    });
  dhcpCommand("dnsmasq", "zonecast export dnsmasq > /etc/dnsmasq.d/zonecast.conf", "both").action(
    async (paths: string[], flags: DhcpFlags) => {
      const families = ([4, 6] as const).filter((family) => [undefined, String(family)].includes(flags.family));
      await printPieces([dnsmasqConfiguration(await optionsFor(DNSMASQ, dhcp, families, paths, flags))]);
    },
  );
}

async function optionsFor(
  server: DhcpServer,
  sources: DhcpSources,
  families: readonly DhcpFamily[],
  paths: string[],
  flags: DhcpFlags,
): Promise<OptionValue[]> {
  const { dhcpOptions } = await import("../build/output/dhcp-options.js");
  const { snapshot } = await build(...offlineBuild(paths, flags, "publish"));
  const problems = new Problems();
  const warn: Warn = (cause, remedy) => problems.warning({ file: paths.join(", ") }, cause, remedy);
  const options = dhcpOptions(snapshot, server, sources, { families, flags, warn });
  reportProblems([...snapshot.warnings, ...problems.all]);
  if (options.length > 0) return options;
  throw new UserError(
    "there is no DHCP option to export",
    `declare ${sources
      .map(([, { needs }]) => needs)
      .sort()
      .join(", or ")}`,
  );
}
