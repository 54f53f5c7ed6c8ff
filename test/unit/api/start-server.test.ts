import { Resolver } from "node:dns/promises";
import { once } from "node:events";
import { request } from "node:http";
import { describe, expect, onTestFinished, test } from "vitest";
import { InputError, startServer } from "../../../src/index.js";
import { folderWith, ROOT, run, writeFiles } from "../../support/cli.js";
import { ZONE_HEAD } from "../../support/projects.js";

async function started(options) {
  const server = await startServer(options);
  onTestFinished(() => server.close());
  const resolver = new Resolver();
  resolver.setServers([`${server.address}:${server.port}`]);
  return { server, resolver };
}

test("it serves zone text on loopback, with real negative answers", async () => {
  const { server, resolver } = await started({ zones: [`${ZONE_HEAD}www A 192.0.2.1`] });
  expect(server.address).toBe("127.0.0.1");
  expect(await resolver.resolve4("www.t.example")).toEqual(["192.0.2.1"]);
  await expect(resolver.resolve6("www.t.example")).rejects.toMatchObject({ code: "ENODATA" });
  await expect(resolver.resolve4("absent.t.example")).rejects.toMatchObject({ code: "ENOTFOUND" });
});

test("bad input rejects with the problems", async () => {
  const error = await startServer({ zones: [ZONE_HEAD, `${ZONE_HEAD.replace("t.", "u.")}www A x`] }).catch(
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(InputError);
  expect(error.problems).toMatchObject([{ severity: "error", file: "zones[1]", line: 5 }]);
});

test("a failed reload leaves the answers as they were", async () => {
  const folder = folderWith({ "t.zone": `${ZONE_HEAD}www A 192.0.2.1` });
  const { server, resolver } = await started({ paths: [folder] });
  writeFiles(folder, { "t.zone": `${ZONE_HEAD}www A x` });
  await expect(server.reload()).rejects.toBeInstanceOf(InputError);
  expect(await resolver.resolve4("www.t.example")).toEqual(["192.0.2.1"]);
});

test("once it is closed the process ends, with nothing on disk", async () => {
  const cwd = folderWith();
  const script = `const { startServer } = await import(${JSON.stringify(`${ROOT}/dist/index.js`)});
    const config = { zones: [{ name: "t.example", ns: ["ns.example"], dnssec: true }] };
    await (await startServer({ config, listen: { https: ["127.0.0.1:0"] } })).close();
    console.log((await import("node:fs")).readdirSync("."));`;
  expect(await run(process.execPath, ["--input-type=module", "-e", script], { cwd })).toMatchObject({
    status: 0,
    stdout: "[]\n",
  });
});

describe("the web listener", () => {
  const MIRROR = "/.well-known/agent-dns.json";

  async function webClient() {
    const folder = folderWith({ "d.json": '{ "a": 1 }' });
    const descriptor = { url: "https://a.t.example/d.json", file: `${folder}/d.json` };
    const agents = ["a", "b"].map((label) => ({ name: `${label}.t.example`, addresses: ["192.0.2.1"], descriptor }));
    const config = { zones: [{ name: "t.example", ns: ["ns.example"] }], agents };
    const { server } = await started({ config, listen: { http: ["127.0.0.1:0"] } });
    return async (host, path, { method = "GET", ...headers } = {}) => {
      const options = { host: "127.0.0.1", port: server.httpPort, path, method, headers: { host, ...headers } };
      const [response] = await once(request(options).end(), "response");
      return {
        status: response.statusCode,
        headers: response.headers,
        body: Buffer.concat(await response.toArray()).toString(),
      };
    };
  }

  test("chooses the agent by host name, and serves its descriptor", async () => {
    const get = await webClient();
    expect(JSON.parse((await get("a.t.example", MIRROR)).body).agentId).toBe("a.t.example");
    expect(JSON.parse((await get("B.t.example.:8080", `${MIRROR}?x`)).body).agentId).toBe("b.t.example");
    expect(await get("a.t.example", "/d.json")).toMatchObject({ status: 200, body: '{ "a": 1 }' });
    expect(await get("c.t.example", MIRROR)).toMatchObject({ status: 404 });
    expect(await get("a.t.example", "/../d.json")).toMatchObject({ status: 404 });
  });

  test("has validators, CORS and the right methods", async () => {
    const get = await webClient();
    const { headers, body } = await get("a.t.example", MIRROR);
    expect(headers["access-control-allow-origin"]).toBe("*");
    expect(await get("a.t.example", MIRROR, { "if-none-match": `"x", W/${headers.etag}` })).toMatchObject({
      status: 304,
      body: "",
    });
    expect(await get("b.t.example", MIRROR, { "if-none-match": headers.etag })).toMatchObject({ status: 200 });
    expect(await get("a.t.example", MIRROR, { method: "HEAD" })).toMatchObject({
      body: "",
      headers: { "content-length": `${body.length}` },
    });
    expect(await get("a.t.example", MIRROR, { method: "OPTIONS" })).toMatchObject({ status: 204 });
    expect(await get("a.t.example", MIRROR, { method: "DELETE" })).toMatchObject({
      status: 405,
      headers: { allow: "GET, HEAD, OPTIONS" },
    });
  });
});
