import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { folderWith, ROOT } from "../support/cli.js";
import { createNetwork } from "../support/namespaces.js";

const SCRIPT = `
  import { writeFileSync } from "node:fs";
  import { startHierarchy } from ${JSON.stringify(join(ROOT, "dist/bundle/testing.mjs"))};
  const records = ["www.shop.test A 127.0.0.7", "bad.shop.test A 127.0.0.8"];
  const { root, tld, zone, rootHints, trustAnchors } = await startHierarchy({ zone: "shop.test", records, port: 53 });
  await zone.spoil({ kind: "bogus-rrsig", name: "bad.shop.test" });
  writeFileSync("hints", rootHints);
  writeFileSync("anchors", trustAnchors);
  console.log("ready", [root, tld, zone].flatMap(({ warnings }) => warnings));`;

const UNBOUND = `server:
  interface: 127.0.0.1@5300
  username: ""
  chroot: ""
  directory: "."
  pidfile: ""
  use-syslog: no
  verbosity: 1
  do-not-query-localhost: no
  local-zone: "test." nodefault
  root-hints: hints
  trust-anchor-file: anchors`;

test("Unbound iterates from the root's hints, and validates from its anchor", async () => {
  const network = createNetwork();
  onTestFinished(network.close);
  const [host, cwd] = [network.host(), folderWith({ "unbound.conf": UNBOUND })];
  const servers = host.start(process.execPath, ["--input-type=module", "-e", SCRIPT], { cwd });
  expect((await servers.waitFor(/ready (.*)/))[1]).toBe("[]");
  await host.start("unbound", ["-d", "-c", "unbound.conf"], { cwd }).waitFor(/start of service/);
  const dig = (name) => host.run("dig", ["-p", "5300", "@127.0.0.1", name]);
  expect(await dig("www.shop.test")).toMatch(/flags: qr rd ra ad;.*\s127\.0\.0\.7\n/s);
  for (const name of ["no.shop.test", "no.test", "no.such"]) expect(await dig(name)).toMatch(/NXDOMAIN.* ad;/s);
  expect(await dig("bad.shop.test")).toContain("SERVFAIL");
});
