// test/interop/installed-lookup.test.ts compares the results with Node's own, and tests `passthrough`.
import { X509Certificate } from "node:crypto";
import nodeDns, { lookup, Resolver, resolveTxt } from "node:dns";
import { lookup as promisedLookup, resolve4 } from "node:dns/promises";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import tls from "node:tls";
import { promisify } from "node:util";
import { describe, expect, onTestFinished, test } from "vitest";
import { InputError, startFixture } from "../../../src/testing/index.js";
import { ask, fixture } from "../../support/fixtures.js";

const records = ["shop.test A 127.0.0.1", 'shop.test TXT "open"'];
const zones = ["$ORIGIN shop.test.\n@ A 127.0.0.1\ncdn CNAME edge.cdn.test.", "$ORIGIN cdn.test.\nedge A 127.0.0.9"];
const codeOf = (promise) => promise.then(() => "answered").catch(({ code }) => code);

async function listening(server) {
  server.on("request", (request, response) => response.end(request.headers.host.split(":")[0]));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return server.address().port;
}

async function installed(options: object = { records }, installOptions = undefined) {
  const dns = await fixture(options);
  await dns.install(installOptions);
  return dns;
}

describe("install", () => {
  test("every form asks over the wire, also one that was taken before", async () => {
    const early = { lookup: promisify(lookup), promised: promisedLookup, resolve4, resolver: new Resolver() };
    const dns = await installed();
    const found = { address: "127.0.0.1", family: 4 };
    for (const find of [promisify(lookup), promisedLookup, nodeDns.promises.lookup, early.lookup, early.promised]) {
      expect(await find("shop.test", 4)).toEqual(found);
      await expect(find("absent.test", 4)).rejects.toMatchObject({ code: "ENOTFOUND", hostname: "absent.test" });
    }
    const bound = (resolver) => promisify(resolver.resolve4.bind(resolver));
    for (const find of [resolve4, early.resolve4, bound(early.resolver), bound(new Resolver())]) {
      expect(await find("shop.test")).toEqual(["127.0.0.1"]);
    }
    expect(await promisify(resolveTxt)("shop.test")).toEqual([["open"]]);
    expect(dns.queries).toHaveLength(15);
    expect(nodeDns.getServers()).toEqual([dns.server]);
  });

  test("localhost and literals are not asked for", async () => {
    const dns = await installed();
    for (const name of ["localhost", "127.0.0.1", "127.1"]) {
      expect(await promisedLookup(name, 4)).toEqual({ address: "127.0.0.1", family: 4 });
    }
    expect(dns.queries).toEqual([]);
  });

  test("a name in no zone is not found, a CNAME leads to another zone, and a fault is still a fault", async () => {
    const dns = await fixture({ zones });
    const uninstall = await dns.install();
    expect([await codeOf(promisedLookup("a.test")), await codeOf(resolve4("a.test"))]).toEqual([
      "ENOTFOUND",
      "ENOTFOUND",
    ]);
    expect(await resolve4("cdn.shop.test")).toEqual(["127.0.0.9"]);
    const mend = dns.fault({ rcode: "REFUSED" });
    expect([await codeOf(promisedLookup("a.test")), await codeOf(resolve4("a.test"))]).toEqual([
      "EAI_AGAIN",
      "EREFUSED",
    ]);
    mend();
    uninstall();
    expect(await codeOf(dns.resolver.resolve4("a.test"))).toBe("EREFUSED");
  });

  test("a Resolver keeps its options and its cancel, and a server on loopback that it was given", async () => {
    const [dns, other] = [await installed(), await fixture({ records: "shop.test A 127.0.0.2" })];
    const [own, hasty] = [0, 1].map(() => new nodeDns.promises.Resolver({ timeout: 20, tries: 1 }));
    expect(await own.resolve4("shop.test")).toEqual(["127.0.0.1"]);
    own.setServers([other.server]);
    for (const resolver of [own, other.resolver]) expect(await resolver.resolve4("shop.test")).toEqual(["127.0.0.2"]);
    dns.clearQueries();
    dns.fault({ drop: true });
    expect(await codeOf(hasty.resolve4("shop.test"))).toBe("ETIMEOUT");
    expect(dns.queries).toHaveLength(1);
    const pending = codeOf(hasty.resolve4("shop.test"));
    hasty.cancel();
    expect(await pending).toBe("ECANCELLED");
  });

  test("it overrides an earlier dns.setServers, which counts again for passthrough and afterwards", async () => {
    const [other, servers] = [await fixture({ records: "*.test A 127.0.0.2" }), nodeDns.getServers()];
    nodeDns.setServers([other.server]);
    onTestFinished(() => nodeDns.setServers(servers));
    const dns = await installed({ records }, { passthrough: ["real.test"] });
    const find = (name) => nodeDns.promises.resolve4(name);
    expect([await find("shop.test"), await find("real.test")]).toEqual([["127.0.0.1"], ["127.0.0.2"]]);
    await dns.close();
    expect(await find("shop.test")).toEqual(["127.0.0.2"]);
  });

  test("a second one is an error until the first has ended, which puts everything back", async () => {
    const state = () => [nodeDns.lookup, lookup, promisedLookup, tls.createSecureContext, nodeDns.getServers()];
    const before = state();
    const [first, second] = [await fixture({ records }), await fixture({ records: "shop.test A 127.0.0.2" })];
    const uninstall = await first.install({ trustCa: true });
    await resolve4("shop.test");
    const kept = promisify(nodeDns.lookup);
    for (const dns of [first, second]) {
      await expect(dns.install()).rejects.toThrow(`the fixture at ${first.server} is already installed`);
    }
    uninstall();
    expect(state()).toEqual(before);
    await second.install();
    uninstall();
    await first.close();
    expect([await resolve4("shop.test"), (await kept("shop.test", 4)).address]).toEqual([["127.0.0.2"], "127.0.0.2"]);
    second.fault({ drop: true });
    const pending = [promisedLookup("shop.test"), resolve4("shop.test")].map(codeOf);
    await second.close();
    expect(await Promise.all(pending)).toEqual(["EAI_AGAIN", "ECANCELLED"]);
    expect(state()).toEqual(before);
    await expect(second.install()).rejects.toThrow("closed");
  });

  test.each([
    [{ passthrough: "a.test" }, "wrong type"],
    [{ passthrough: ["a*.test"] }, "not a pattern"],
    [{ passthrough: ["https://a.test"] }, "not a pattern"],
    [{ allow: [] }, 'unknown key "allow"'],
  ])("%j is refused", async (options, message) => {
    await expect((await fixture()).install(options)).rejects.toThrow(message);
    await expect(startFixture(options)).rejects.toBeInstanceOf(InputError);
  });
});

test("lookup serves one client, beside others", async () => {
  const port = await listening(http.createServer());
  const [one, two] = [await fixture({ records }), await fixture({ zones: zones.slice(1) })];
  const get = ({ lookup }) =>
    once(http.get({ host: "shop.test", port, agent: new http.Agent({ lookup }) }), "response");
  expect(await Promise.all([one, two].map((dns) => codeOf(get(dns))))).toEqual(["answered", "ENOTFOUND"]);
  expect([one, two].map((dns) => dns.findQueries({ type: "A" }).length)).toEqual([1, 1]);
});

describe("certificateFor", () => {
  test("fetch accepts it under trustCa, for its names alone", async () => {
    const dns = await fixture({ records: "*.test A 127.0.0.1" });
    const port = await listening(
      https.createServer(await dns.certificateFor("shop.test", "*.shop.test", "bücher.test")),
    );
    const get = (host) =>
      fetch(`https://${host}:${port}`).then(
        (reply) => reply.text(),
        ({ cause }) => cause.code,
      );
    const uninstall = await dns.install();
    expect(await get("shop.test")).toMatch(/SELF_SIGNED|UNABLE_TO_VERIFY/);
    uninstall();
    await dns.install({ trustCa: true });
    expect(await Promise.all(["shop.test", "a.shop.test", "bücher.test", "other.test"].map(get))).toEqual([
      "shop.test",
      "a.shop.test",
      "xn--bcher-kva.test",
      "ERR_TLS_CERT_ALTNAME_INVALID",
    ]);
  });

  test.each([{}, { dot: true }])("with %j there is one CA", async (options) => {
    const dns = await fixture(options);
    const { ca: listeners } = dns;
    const issued = await Promise.all([dns.certificateFor("127.0.0.1"), dns.certificateFor("::1", "A.test.")]);
    const { publicKey } = new X509Certificate(listeners ?? dns.ca);
    const certificates = issued.map(({ cert }) => new X509Certificate(cert));
    expect(certificates.map((each) => each.verify(publicKey))).toEqual([true, true]);
    expect([certificates[0].checkIP("127.0.0.1"), certificates[1].checkHost("a.test")]).toEqual([
      "127.0.0.1",
      "a.test",
    ]);
  });

  test.each([[[]], [["https://a.test"]], [[["a.test"]]], [["a b.test"]], [["a.*.test"]]])(
    "%j is refused",
    async (names) => {
      await expect((await fixture()).certificateFor(...names)).rejects.toBeInstanceOf(InputError);
    },
  );
});

describe("resolver", () => {
  test("quick replies do not make it impatient", async () => {
    const dns = await fixture({ records, resolver: { timeout: 4000, tries: 1 } });
    for (let count = 0; count < 5; count++) await dns.resolver.resolve4("shop.test");
    dns.fault({ delay: 1500 });
    expect(await dns.resolver.resolve4("shop.test")).toEqual(["127.0.0.1"]);
    expect(dns.queries).toHaveLength(6);
  });

  test("its timeouts can be set, and hold for lookup too", async () => {
    const dns = await fixture({ records, resolver: { timeout: 10, tries: 1 } });
    dns.fault({ delay: 3000 });
    const asked = [dns.resolver.resolve4("shop.test"), promisify(dns.lookup)("shop.test", 4)];
    expect(await Promise.all(asked.map(codeOf))).toEqual(["ETIMEOUT", "EAI_AGAIN"]);
    await expect(startFixture({ resolver: { tries: 0 } })).rejects.toThrow("out of range");
  });
});

test("the log holds each reply as it was sent", async () => {
  const dns = await fixture({ records });
  const answered = await ask(dns, "shop.test A");
  await ask(dns, "absent.test A");
  dns.fault({ count: 1, delay: 1, rcode: "BADVERS" });
  await ask(dns, "shop.test A");
  dns.fault({ drop: true });
  void dns.resolver.resolveTxt("shop.test").catch(() => {});
  await dns.waitForQuery({ type: "TXT" });
  expect(dns.queries.map(({ reply }) => reply?.rcode)).toEqual(["NOERROR", "NXDOMAIN", "BADVERS", undefined]);
  expect(dns.queries[0].reply.packet).toEqual(answered);
});
