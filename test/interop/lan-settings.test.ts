// What zonecast writes for other programs, read by Python, dnsmasq and Chromium.
import { describe, expect, onTestFinished, test as plainTest } from "vitest";
import { launchBrowser } from "../support/browser.js";
import { CLI, folderWith, run, serve, writeFiles, zonecast } from "../support/cli.js";
import { hostsOnLan, test } from "../support/mdns-lan.js";
import { makeCertificate, unboundConfig } from "../support/tls-peers.js";

const ADN = "dns.home.example";
const NAME = '<b>Home</b> & "</string>"';
const HOME = { name: NAME, adn: ADN, addresses: ["192.168.1.2"], certificate: "cert.pem", dot: true };
const identity = await makeCertificate({ hosts: [ADN] });
const projectWith = (resolver, pem = identity.pem) =>
  folderWith({ "cert.pem": pem, "zonecast.yaml": JSON.stringify({ resolvers: [{ ...HOME, ...resolver }] }) });

async function plistOf(text) {
  const script = "import json, plistlib; print(json.dumps(plistlib.load(open('p', 'rb')), default=bytes.hex))";
  return JSON.parse((await run("/usr/bin/python3", ["-c", script], { cwd: folderWith({ p: text }) })).stdout);
}

describe("Apple's profile", () => {
  const profileOf = async (resolver, pem) =>
    plistOf((await zonecast(["export", "apple"], projectWith(resolver, pem))).stdout);
  const common = (PayloadType) => ({
    PayloadType,
    PayloadVersion: 1,
    PayloadIdentifier: expect.stringMatching(/^example\.home\.dns\./),
    PayloadUUID: expect.stringMatching(/^[\dA-F]{8}(-[\dA-F]{4}){3}-[\dA-F]{12}$/),
  });

  plainTest("has the documented keys, the self-signed certificate, and rules for away from home", async () => {
    expect(await profileOf({ wifi: ["Attic"] })).toMatchObject({
      ...common("Configuration"),
      PayloadDisplayName: NAME,
      PayloadContent: [
        {
          ...common("com.apple.dnsSettings.managed"),
          DNSSettings: { DNSProtocol: "TLS", ServerName: ADN, ServerAddresses: ["192.168.1.2"] },
          OnDemandRules: [
            { Action: "Connect", SSIDMatch: ["Attic"] },
            { Action: "Connect", DNSServerAddressMatch: ["192.168.1.2"] },
            { Action: "Disconnect" },
          ],
        },
        { ...common("com.apple.security.root"), PayloadContent: identity.x509.raw.toString("hex") },
      ],
    });
  });

  plainTest("uses DoH when DoT has another port, holds no CA, and applies everywhere to a public address", async () => {
    const resolver = { dot: { port: 8853 }, doh: { port: 8443 }, addresses: ["192.0.2.1"] };
    const [settings, ...rest] = (await profileOf(resolver, (await makeCertificate()).pem)).PayloadContent;
    expect(settings.DNSSettings).toEqual({
      DNSProtocol: "HTTPS",
      ServerURL: `https://${ADN}:8443/dns-query`,
      ServerAddresses: ["192.0.2.1"],
    });
    expect([settings.OnDemandRules, rest]).toEqual([undefined, []]);
  });
});

describe("the set-up page", () => {
  async function served(resolver) {
    const { started } = await serve(["--http", "127.0.0.1:0"], projectWith(resolver));
    return `http://127.0.0.1:${started.listen.http[0].port}/setup`;
  }

  plainTest("fits a phone, shows text as text, and gives the profile", async () => {
    const url = await served({ setup: true, doh: true });
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage({ viewport: { width: 360, height: 740 } });
    const complaints = [];
    page.on("console", (message) => message.text().includes("Content Security") && complaints.push(message.text()));
    const response = await page.goto(url);
    expect(await page.textContent("h2")).toContain(NAME);
    expect((await page.innerText("main")).replaceAll(" ", "")).toContain(
      identity.x509.fingerprint256.replaceAll(":", ""),
    );
    expect([await page.evaluate(() => document.documentElement.scrollWidth), complaints]).toEqual([360, []]);
    expect(response.headers()).not.toHaveProperty("access-control-allow-origin");

    const profile = await fetch(new URL(await page.getAttribute("a.download", "href"), url));
    expect(profile.headers.get("content-type")).toBe("application/x-apple-aspen-config");
    expect((await plistOf(await profile.text())).PayloadDisplayName).toBe(NAME);
    expect((await page.goto(url.replace("127.0.0.1", "rebound.example"))).status()).toBe(421);
    expect((await fetch(url, { method: "POST" })).status).toBe(405);
  });

  plainTest("is not there unasked", async () => expect((await fetch(await served({}))).status).toBe(404));
});

describe.concurrent("with no declared address", () => {
  const DDR = `1 ${ADN}. alpn=dot port=853 ipv4hint=10.0.0.1\n`;
  const files = () => ({ "key.pem": identity.key, "cert.pem": identity.pem });
  const ADVERTISE = [CLI, "advertise", "--dot", "--adn", ADN, "--certificate", "cert.pem"];

  async function expectDdr(client, port, expect) {
    const kdig = (...words) => client.run("kdig", ["+short", "@10.0.0.1", "-p", port, ...words]);
    expect([await kdig("_dns.resolver.arpa", "SVCB"), await kdig(ADN)]).toEqual([DDR, "10.0.0.1\n"]);
  }

  test("dnsmasq serves DDR, and DNR, with the interface's", async ({ network, expect }) => {
    const [server, client] = hostsOnLan(network, 2);
    const cwd = network.folder({
      "zonecast.yaml": JSON.stringify({ resolvers: [{ name: "Home", adn: ADN, dot: true, ddr: true }] }),
    });
    const conf = await server.run(process.execPath, [CLI, "export", "dnsmasq"], { cwd });
    expect(conf).toMatch(/^dhcp-option=162,.*:00:04:0a:00:00:01:/m);
    writeFiles(cwd, { conf });
    await server
      .start("/usr/sbin/dnsmasq", ["--no-daemon", "--no-resolv", "--conf-file=conf"], { cwd })
      .waitFor(/started/);
    await expectDdr(client, "53", expect);
  });

  test("`advertise --ddr` serves the same, and `--setup` a page at that address", async ({ network, expect }) => {
    const [server, client] = hostsOnLan(network, 2);
    const flags = ["--ddr", "--listen", "10.0.0.1:5300", "--setup"];
    const running = server.start(process.execPath, [...ADVERTISE, ...flags], { cwd: network.folder(files()) });
    const [, url] = await running.waitFor(/To set up a phone, scan:\n {2}(.*)\n/);
    await expectDdr(client, "5300", expect);
    expect(await client.run("curl", ["-sS", "--noproxy", "*", `${url}/0/resolved.conf`])).toContain(
      `DNS=10.0.0.1:853#${ADN}`,
    );
  });

  test("`--host` is warned of, since it may be another machine", async ({ network, expect }) => {
    const [server] = hostsOnLan(network, 1);
    const running = server.start(process.execPath, [...ADVERTISE, "--host", "nas.local"], {
      cwd: network.folder(files()),
    });
    await running.waitFor(/Listening/);
    expect(running.output).toContain("warning: nas.local has no --address");
  });

  test.for([
    ["listens only on loopback", (conf) => conf.replaceAll("0.0.0.0@", "127.0.0.1@"), /ECONNREFUSED/],
    ["refuses the LAN", (conf) => conf.replace("0.0.0.0/0 allow", "127.0.0.0/8 allow"), /refuses queries/],
  ])("`--health` withdraws a resolver that %s", async ([, change, reason], { network, expect }) => {
    const [server] = hostsOnLan(network, 1);
    const cwd = network.folder({ ...files(), conf: change(unboundConfig("cert.pem")) });
    await server.start("unbound", ["-d", "-c", "conf"], { cwd }).waitFor(/start of service/);
    const [line] = await server.start(process.execPath, [...ADVERTISE, "--health"], { cwd }).waitFor(/withdrawing.*\n/);
    expect(line).toMatch(reason);
  });

  test("a resolver with only a link-local address is reached through its scope", async ({ network, expect }) => {
    const [server, client] = [network.host(), network.host()];
    network.lan().plug(server, "eth0").plug(client, "wlan0");
    const conf = unboundConfig("cert.pem").replaceAll("0.0.0.0", "::0");
    const cwd = network.folder({ ...files(), conf });
    await server.start("unbound", ["-d", "-c", "conf"], { cwd }).waitFor(/start of service/);
    await server.start(process.execPath, [...ADVERTISE, "--health"], { cwd }).waitFor(/announced on/);
    const report = JSON.parse(
      await client.run(process.execPath, [CLI, "discover", "resolvers", "--connect", "--json"]),
    );
    expect(report.resolvers).toMatchObject([
      { status: "verified", addresses: [expect.stringMatching(/^fe80:.*%wlan0$/)] },
    ]);
  });
});
