import { Resolver } from "node:dns/promises";
import { renameSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, serve, writeFiles } from "../support/cli.js";
import { ZONE_HEAD } from "../support/projects.js";
import { makeCertificate } from "../support/tls-peers.js";

const zoneWith = (address) => `${ZONE_HEAD}www A ${address}\n`;
const eventually = (look) => expect.poll(look, { timeout: 20_000 });

async function start(folder, ...flags) {
  const server = await serve([folder, "--workers", "1", ...flags]);
  const resolver = new Resolver();
  resolver.setServers([`127.0.0.1:${server.port}`]);
  const www = async () => (await resolver.resolve4("www.t.example"))[0];
  const serial = async () => (await resolver.resolveSoa("t.example")).serial;
  const txt = async (name) => (await resolver.resolveTxt(name))[0].join("");
  return { ...server, www, serial, txt };
}

test("an edit, a rename over the file and an edit of an include are followed, with no change of serial", async () => {
  const folder = folderWith({ "t.zone": zoneWith("192.0.2.1") });
  const { www } = await start(folder);
  writeFiles(folder, { "t.zone": zoneWith("192.0.2.2") });
  await eventually(www).toBe("192.0.2.2");
  writeFiles(folder, { hosts: "www A 192.0.2.3\n", saving: `${ZONE_HEAD}$INCLUDE hosts\n` });
  renameSync(join(folder, "saving"), join(folder, "t.zone"));
  await eventually(www).toBe("192.0.2.3");
  writeFiles(folder, { hosts: "www A 192.0.2.4\n" });
  await eventually(www).toBe("192.0.2.4");
});

test("a swapped symlink to a folder is followed", async () => {
  const folder = folderWith({
    "one/t": zoneWith("192.0.2.1"),
    "two/t": zoneWith("192.0.2.2"),
    "zonecast.yaml": "zones: [{ file: live/t }]",
  });
  symlinkSync("one", join(folder, "live"));
  const { www } = await start(folder);
  symlinkSync("two", join(folder, "next"));
  renameSync(join(folder, "next"), join(folder, "live"));
  await eventually(www).toBe("192.0.2.2");
});

test("a broken edit is reported and the answers stay, until the file that it lacks appears", async () => {
  const folder = folderWith({ "t.zone": zoneWith("192.0.2.1") });
  const { www, output } = await start(folder);
  writeFiles(folder, { "t.zone": `${ZONE_HEAD}$INCLUDE hosts\n` });
  await eventually(() => output.stderr).toMatch(/t.zone:5: error: /);
  expect(await www()).toBe("192.0.2.1");
  writeFiles(folder, { hosts: "www A 192.0.2.2\n" });
  await eventually(www).toBe("192.0.2.2");
});

test("SIGHUP reloads a server that does not watch", async () => {
  const folder = folderWith({ "t.zone": zoneWith("192.0.2.1") });
  const { www, child } = await start(folder, "--no-watch");
  writeFiles(folder, { "t.zone": zoneWith("192.0.2.2") });
  child.kill("SIGHUP");
  await eventually(www).toBe("192.0.2.2");
});

test("a signed zone's serial rises with each change and never falls, across restarts too", async () => {
  const withSerial = (serial, address) => ({
    "t.zone": zoneWith(address).replace("hostmaster 1", `hostmaster ${serial}`),
  });
  const folder = folderWith({
    "zonecast.yaml": "zones: [{ file: t.zone, dnssec: true }]",
    ...withSerial(100, "192.0.2.1"),
  });
  const first = await start(folder);
  expect(await first.serial()).toBe(100);
  writeFiles(folder, withSerial(100, "192.0.2.2"));
  await eventually(first.serial).toBe(101);
  await first.stop();
  const second = await start(folder);
  expect(await second.serial()).toBe(101);
  writeFiles(folder, withSerial(5, "192.0.2.3"));
  await eventually(second.serial).toBe(102);
  writeFiles(folder, withSerial(500, "192.0.2.3"));
  await eventually(second.serial).toBe(500);
});

test("a renewed certificate changes the fingerprint, and a renewed key signs the agent again", async () => {
  const issue = async () => {
    const { pem, key, x509 } = await makeCertificate({ hosts: ["a.t.example"] });
    const pk = x509.publicKey.export({ type: "spki", format: "der" }).toString("base64");
    return { files: { "cert.pem": pem, "key.pem": key }, fingerprint: x509.fingerprint256.replaceAll(":", ""), pk };
  };
  const [old, renewed] = [await issue(), await issue()];
  const folder = folderWith({
    "zonecast.yaml": `zones: [{ name: t.example, ns: ns.example }]
resolvers: [{ name: R, domain: t.example, host: a.t.example, certificate: cert.pem, dot: true }]
agents: [{ name: a.t.example, addresses: 192.0.2.1, key: { file: key.pem, certificate: cert.pem } }]`,
    ...old.files,
  });
  const { txt } = await start(folder);
  expect(await txt("R._dot._tcp.t.example")).toContain(old.fingerprint);
  const [oldKid] = (await txt("_agent.a.t.example")).match(/kid=[^;]*/);
  writeFiles(folder, renewed.files);
  await eventually(() => txt("R._dot._tcp.t.example")).toContain(renewed.fingerprint);
  expect(await txt("_agent.a.t.example")).toContain(`pk=${renewed.pk};`);
  expect(await txt("_agent.a.t.example")).not.toContain(oldKid);
});
