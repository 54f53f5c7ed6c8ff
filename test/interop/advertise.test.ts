// `zonecast advertise` beside a real Unbound, seen from another host.
import { join } from "node:path";
import jsQR from "jsqr";
import { describe } from "vitest";
import { CLI, folderWith, writeFiles } from "../support/cli.js";
import { hostsOnLan, test } from "../support/mdns-lan.js";
import { makeCertificate, unboundConfig } from "../support/tls-peers.js";

const TYPES = ["_dot._tcp.local.", "_doh._tcp.local."];
const FLAGS = "--name Home --dot --doh /dns-query --adn dns.home.example --certificate cert.pem".split(" ");

async function issue() {
  const { key, pem, x509 } = await makeCertificate({ hosts: ["dns.home.example"] });
  return { served: { "key.pem": key, "served.pem": pem }, pem, fingerprint: x509.fingerprint256.replaceAll(":", "") };
}

/** Reads the block characters back as pixels, as a camera would see light text on a dark terminal. */
function scan(output) {
  const SCALE = 4;
  const lines = output.split("\n").filter((line) => /^ {2}[█▀▄ ]+$/.test(line));
  const rows = lines.flatMap((line) => ["█▀", "█▄"].map((lit) => [...line.slice(2)].map((cell) => lit.includes(cell))));
  const [width, height] = [rows[0].length * SCALE, rows.length * SCALE];
  const pixels = Uint8ClampedArray.from({ length: width * height * 4 }, (_, at) => {
    const [x, y] = [(at >> 2) % width, Math.floor((at >> 2) / width)];
    return rows[Math.floor(y / SCALE)][Math.floor(x / SCALE)] ? 255 : 0;
  });
  return jsQR(pixels, width, height, { inversionAttempts: "dontInvert" })?.data;
}

describe("advertise", () => {
  test("one line gets a resolver found, shows its QR code and follows a renewed certificate", async ({
    network,
    expect,
  }) => {
    const [server, client] = hostsOnLan(network, 2);
    const [first, renewed] = [await issue(), await issue()];
    const cwd = folderWith({ "cert.pem": first.pem });
    const browser = await network.zeroconf(client, TYPES);
    const zonecast = server.start(process.execPath, [CLI, "advertise", ...FLAGS], { cwd });

    await browser.waitFor(
      new RegExp(`resolved Home._dot._tcp.local. \\S+ 853 10.0.0.1.*fp_sha256=${first.fingerprint}`),
    );
    await browser.waitFor(/resolved Home._doh._tcp.local. \S+ 443 10.0.0.1.*path=\/dns-query/);
    expect(scan(zonecast.output)).toBe(`adn=dns.home.example;fp_sha256=${first.fingerprint}`);

    writeFiles(cwd, { "cert.pem": renewed.pem });
    await browser.waitFor(new RegExp(`Home._dot._tcp.local. .*fp_sha256=${renewed.fingerprint}`));
  });

  test("an instance is withdrawn while Unbound is stopped or has another certificate", async ({ network }) => {
    const [server, client] = hostsOnLan(network, 2);
    const [right, wrong] = [await issue(), await issue()];
    const cwd = folderWith({ "cert.pem": right.pem, "unbound.conf": unboundConfig("served.pem") });
    const startUnbound = async ({ served }) => {
      writeFiles(cwd, served);
      const unbound = server.start("unbound", ["-d", "-c", join(cwd, "unbound.conf")], { cwd });
      await unbound.waitFor(/start of service/);
      return unbound;
    };
    const browser = await network.zeroconf(client, TYPES);
    const afterwards = async (action, change) => {
      const from = browser.output.length;
      const result = await action();
      for (const type of TYPES) await browser.waitFor(new RegExp(`${change} Home.${type}`), from);
      return result;
    };

    let unbound = await startUnbound(right);
    const zonecast = await afterwards(
      () => server.start(process.execPath, [CLI, "advertise", ...FLAGS, "--health", "1s"], { cwd }),
      "resolved",
    );
    await afterwards(() => unbound.stop(), "removed");
    unbound = await afterwards(() => startUnbound(right), "resolved");
    await afterwards(() => unbound.stop(), "removed");

    // A zonecast that starts beside the wrong certificate must give that as its reason.
    await zonecast.stop();
    await startUnbound(wrong);
    const second = server.start(process.execPath, [CLI, "advertise", ...FLAGS, "--health", "1s"], { cwd });
    for (const type of ["_dot", "_doh"])
      await second.waitFor(new RegExp(`withdrawing Home.${type}.*has another fingerprint`));
    await afterwards(() => writeFiles(cwd, { "cert.pem": wrong.pem }), "resolved");
  });
});
