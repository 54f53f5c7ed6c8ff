// Starts zonecast and other mDNS programs on the hosts of a network from namespaces.js.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createNetwork } from "./namespaces.js";

const CLI = join(import.meta.dirname, "../../dist/cli/main.js");

const BUS_CONFIG = (socket) => `<busconfig>
  <listen>unix:path=${socket}</listen>
  <policy context="default"><allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy>
</busconfig>`;

/** A network, with a folder for the programs' files. `close` removes both. */
export function createMdnsNetwork() {
  const network = createNetwork();
  const root = mkdtempSync(join(tmpdir(), "zonecast-mdns-"));
  const newFolder = () => mkdtempSync(join(root, "peer-"));
  const startNamed = (host, hostname, script, args, options) =>
    host.start("unshare", ["--uts", "sh", "-c", `hostname ${hostname} && ${script} "$@"`, "sh", ...args], options);

  /** `config` is a file, or an object that `configure` can later replace. `folder` holds the state. */
  function zonecast(host, config, { args = [], hostname = "machine", folder = newFolder(), env } = {}) {
    const file = typeof config === "string" ? config : join(folder, "zonecast.yaml");
    const configure = (changed) => writeFileSync(file, JSON.stringify(changed));
    if (file !== config) configure(config);
    const words = [CLI, "serve", file, "--state", join(folder, "state"), "--listen", "127.0.0.1:0", ...args];
    const options = { env: { ...process.env, ...env } };
    return Object.assign(startNamed(host, hostname, "exec", [process.execPath, ...words], options), {
      folder,
      configure,
    });
  }

  /** Avahi with a bus and a /run of its own. `tool` starts one of its clients. `settings` go under [server]. */
  async function avahi(host, hostname, settings = "") {
    const folder = newFolder();
    const [bus, busConfig, config] = ["bus", "bus.conf", "avahi.conf"].map((file) => join(folder, file));
    writeFileSync(busConfig, BUS_CONFIG(bus));
    writeFileSync(config, `[server]\n${settings}\n[wide-area]\nenable-wide-area=no\n`);
    await host.start("dbus-daemon", ["--config-file", busConfig, "--nofork", "--print-address"]).waitFor(/unix:/);
    const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin`, DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${bus}` };
    const words = ["avahi-daemon", "-f", config, "--no-drop-root", "--no-chroot", "--no-rlimits", "--debug"];
    const daemon = startNamed(host, hostname, "mount -t tmpfs tmpfs /run && exec", words, { env });
    const [, name] = await daemon.waitFor(/Server startup complete. Host name is (\S+)\. /);
    return Object.assign(daemon, { name, tool: (...command) => host.start("stdbuf", ["-oL", ...command], { env }) });
  }

  /** `family` is V4Only or V6Only. */
  async function zeroconf(host, types, family = "V4Only") {
    const browser = host.start("/usr/bin/python3", [join(import.meta.dirname, "zeroconf-browse.py"), family, ...types]);
    await browser.waitFor(/browsing/);
    return browser;
  }

  async function multicastDns(host, address) {
    const client = host.start(process.execPath, [join(import.meta.dirname, "mdns-client.js"), address]);
    await client.waitFor(/listening/);
    /** Resolves when the output from now on matches. */
    const ask = (question, pattern) => {
      const from = client.output.length;
      client.child.stdin.write(`${question}\n`);
      return client.waitFor(pattern, from);
    };
    return Object.assign(client, { ask });
  }

  /** A folder that lasts as long as the network. */
  function folder(files) {
    const path = newFolder();
    for (const [name, content] of Object.entries(files)) writeFileSync(join(path, name), content);
    return path;
  }

  async function close() {
    await network.close();
    rmSync(root, { recursive: true, force: true });
  }

  return { ...network, zonecast, avahi, zeroconf, multicastDns, folder, close };
}
