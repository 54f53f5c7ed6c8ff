// Network namespaces for tests that send multicast or change addresses. Needs root and iproute2.
// This is JavaScript so that the benchmarks can use it too.
import { execFile, execFileSync, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

const PATIENCE = 30_000;

const ip = (...words) => execFileSync("ip", words, { encoding: "utf8" });

/** Starts a process and keeps what it writes, on either stream, in `output`. */
function watch(command, args, options) {
  const child = spawn(command, args, { ...options, stdio: "pipe" });
  const closed = once(child, "close");
  let ended = false;
  const running = {
    child,
    output: "",
    /** Resolves with the match once the output from offset `from` on matches. */
    async waitFor(pattern, from = 0) {
      for (const deadline = Date.now() + PATIENCE; ; await sleep(20)) {
        const match = pattern.exec(running.output.slice(from));
        if (match) return match;
        if (ended || Date.now() > deadline) throw new Error(`no ${pattern} from ${args.join(" ")}:\n${running.output}`);
      }
    },
    /** Resolves with the exit status. */
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      return (await closed)[0];
    },
  };
  child.on("close", () => {
    ended = true;
  });
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding("utf8").on("data", (text) => {
      running.output += text;
    });
  }
  return running;
}

/**
 * A set of hosts and LANs with no way to the real network. `close` ends every process started in it and removes it.
 *
 *     const network = createNetwork();
 *     const [server, client] = [network.host(), network.host()];
 *     network.lan().plug(server, "eth0", "10.0.0.1/24").plug(client, "eth0", "10.0.0.2/24");
 */
export function createNetwork() {
  const namespaces = [];
  const processes = [];

  /** A namespace with loopback up. Its IPv6 addresses skip duplicate detection, and so are usable at once. */
  function host() {
    const name = `zonecast-${randomBytes(4).toString("hex")}`;
    ip("netns", "add", name);
    namespaces.push(name);
    // `ip netns exec` also gives each process a mount namespace of its own, with the right /sys.
    const inside = (command, args) => ["netns", "exec", name, command, ...args];
    const self = {
      name,
      /** `host.ip("addr add 10.0.0.9/24 dev eth0")` */
      ip: (line) => ip("-n", name, ...line.split(" ")),
      /** `host.sysctl("net/ipv6/conf/all/disable_ipv6", 1)` */
      sysctl: (path, value) => ip(...inside("sh", ["-c", `echo ${value} > /proc/sys/${path}`])),
      /** Runs a command to its end, and resolves with its standard output. */
      run: async (command, args = [], options = {}) =>
        (await promisify(execFile)("ip", inside(command, args), { timeout: PATIENCE, ...options })).stdout,
      start(command, args = [], options = {}) {
        const running = watch("ip", inside(command, args), options);
        processes.push(running);
        return running;
      },
    };
    self.sysctl("net/ipv6/conf/default/accept_dad", 0);
    self.ip("link set lo up");
    return self;
  }

  /** A bridge in a namespace of its own. */
  function lan() {
    const hub = host();
    hub.sysctl("net/ipv6/conf/default/disable_ipv6", 1);
    hub.ip("link add name br0 up type bridge mcast_snooping 0");
    let ports = 0;
    const self = {
      /** Joins `member` by a veth pair whose end there is `device`. Addresses have a prefix length. */
      plug(member, device, ...addresses) {
        const port = `port${ports++}`;
        hub.ip(`link add name ${port} up master br0 type veth peer name ${device} netns ${member.name}`);
        for (const address of addresses) member.ip(`addr add ${address} dev ${device}`);
        member.ip(`link set ${device} up`);
        return self;
      },
    };
    return self;
  }

  async function close() {
    await Promise.all(processes.splice(0).map((running) => running.stop("SIGKILL")));
    for (const name of namespaces.splice(0)) ip("netns", "delete", name);
  }

  return { host, lan, close };
}
