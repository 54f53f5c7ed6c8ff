// A host on which commands may write to the system's folders and restart its services. It has copies of those folders.
import { existsSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { CLI, folderWith } from "./cli.js";

/** `.ci/run` unpacks it here. */
const RESOLVED = "/opt/zonecast-peers/systemd-resolved";
const PRIVATE =
  "/etc/unbound /etc/stubby /etc/systemd /etc/ssl/certs /usr/local/share/ca-certificates /var/lib/unbound";

const PREPARE = `set -e
mount -t tmpfs none /run
for folder in ${PRIVATE}; do copy=$(mktemp -d /run/copy.XXXXXX); cp -a $folder/. $copy; mount --bind $copy $folder; done
{ cat /etc/passwd; echo systemd-resolve:x:64000:64000::/:/bin/false; } > /run/passwd; mount --bind /run/passwd /etc/passwd
mount -t tmpfs none /etc/ca-certificates/update.d
: > /run/resolv.conf; mount --bind /run/resolv.conf /etc/resolv.conf
install -o unbound /usr/share/dns/root.key /var/lib/unbound/root.key
mkdir /run/systemd; echo prepared; exec sleep 600`;

function resolvedCommand() {
  if (!existsSync(RESOLVED)) throw new Error(`${RESOLVED} is missing: see .ci/run`);
  const lib = join(RESOLVED, "usr/lib");
  const libraries = readdirSync(lib).map((name) => join(lib, name, "systemd"));
  return `env SYSTEMD_LOG_TARGET=console LD_LIBRARY_PATH=${libraries.join(":")} ${RESOLVED}/lib/systemd/systemd-resolved`;
}

const SERVICES = {
  unbound: () => ["unbound -dd -p", /start of service/],
  stubby: () => ["stubby -l -C /etc/stubby/stubby.yml", /Starting DAEMON/],
  "systemd-resolved": () => [resolvedCommand(), /system hostname|Defaulting to hostname/],
};

/** `host` is from namespaces.js, and has no route beyond its LAN. `variables` go to each later command. */
export async function debianHost(host) {
  const [bin, cwd, variables, running] = [folderWith(), folderWith(), {}, new Map()];
  symlinkSync(CLI, join(bin, "zonecast"));
  const holder = host.start("sh", ["-c", PREPARE]);
  await holder.waitFor(/prepared/);
  const inside = (command) => [
    "nsenter",
    ["--mount", "--target", String(holder.child.pid), "sh", "-c", `cd ${cwd}; ${command}`],
    { env: { ...process.env, ...variables, PATH: `${bin}:${process.env.PATH}:/usr/sbin` } },
  ];
  const self = {
    variables,
    run: (command) => host.run(...inside(command)),
    start: (command) => host.start(...inside(`exec ${command}`)),
    write: (file, body) => self.run(`cat > ${file} <<'END'\n${body}END`),
    async restart(service) {
      const [command, ready] = SERVICES[service]();
      await running.get(service)?.stop();
      running.set(service, self.start(command));
      await running.get(service).waitFor(ready);
    },
  };
  return self;
}
