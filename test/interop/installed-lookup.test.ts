// The installed fixture beside Node's own look-ups through glibc. test/package repeats the comparison on Node 24.
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "../support/cli.js";
import { compareLookups, NETWORKS, runBesideResolver } from "../support/lookup-comparison.js";

const LIBRARY = join(ROOT, "dist/bundle/testing.mjs");

test.each(Object.entries(NETWORKS))("results, order and errors are Node's own, with %s", (_, addresses) =>
  compareLookups(process.execPath, LIBRARY, addresses),
);

test("only the names that a pattern lets through reach the system's resolver, in every form", async () => {
  const script = `
    import { execFile } from "node:child_process";
    import dns, { resolve4 } from "node:dns";
    import { promisify } from "node:util";
    import { startFixture } from ${JSON.stringify(LIBRARY)};
    const system = await startFixture({ port: 53, defaultAddresses: ["127.0.0.53"] });
    const passthrough = ["api.real.test", "*.cdn.test", /^re\\./];
    const fixture = await startFixture({ zones: ["$ORIGIN t.test.\\nwww A 127.0.0.7"], passthrough });
    const early = new dns.promises.Resolver();
    const [lookup, promisedLookup] = [promisify(dns.lookup), dns.promises.lookup];
    const child = 'require("dns").lookup(process.argv[1], (error, found) => console.log(error?.code ?? found))';
    const elsewhere = (name) => {
      const resolver = new dns.promises.Resolver();
      resolver.setServers(["10.0.0.1", "127.0.0.1"]);
      return resolver.resolve4(name);
    };
    const forms = [
      (name) => dns.promises.lookup(name, 4), (name) => lookup(name, 4), (name) => promisedLookup(name, 4),
      (name) => promisify(fixture.lookup)(name, 4), (name) => promisify(resolve4)(name), (name) => early.resolve4(name),
      (name) => new dns.promises.Resolver().resolve4(name), elsewhere,
      (name) => promisify(execFile)(process.execPath, ["-e", child, name], { env: fixture.env }),
    ];
    const all = async (name) => {
      const found = new Set();
      for (const form of forms) {
        const result = await form(name).catch(({ code }) => code);
        found.add(result.address ?? result.stdout?.trim() ?? String(result));
      }
      return [...found].join();
    };
    await fixture.install();
    const results = {};
    for (const name of ["www.t.test", "API.real.test.", "a.b.cdn.test", "re.test", "cdn.test", "apixreal.test"]) {
      results[name] = await all(name);
    }
    await dns.promises.lookupService("10.0.0.9", 22).catch(() => {});
    await dns.promises.reverse("10.0.0.9").catch(() => {});
    const leaked = [...new Set(system.queries.map(({ name }) => name))];
    await fixture.close();
    const afterwards = [await early.resolve4("www.t.test"), await dns.promises.resolve4("www.t.test"), dns.getServers()];
    await system.close();
    console.log(JSON.stringify({ results, leaked, afterwards }));`;
  const output = await runBesideResolver(process.execPath, ["--input-type=module", "-e", script], NETWORKS.IPv4);
  expect(JSON.parse(output)).toEqual({
    results: {
      "www.t.test": "127.0.0.7",
      "API.real.test.": "127.0.0.53",
      "a.b.cdn.test": "127.0.0.53",
      "re.test": "127.0.0.53",
      "cdn.test": "ENOTFOUND",
      "apixreal.test": "ENOTFOUND",
    },
    leaked: ["api.real.test", "a.b.cdn.test", "re.test"],
    afterwards: [["127.0.0.53"], ["127.0.0.53"], ["127.0.0.1"]],
  });
});
