import { once } from "node:events";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { folderWith, launch, zonecast } from "../support/cli.js";
import { askHttp1 } from "../support/encrypted.js";
import { ask, dataAt, firstReply, question, ZONE } from "../support/fixtures.js";

const WWW = "www.t.example A";
const JSON_TYPE = { "content-type": "application/json" };

async function start(...args) {
  const running = await launch(["fixture", "--zone", ZONE, ...args]);
  const facts = JSON.parse(running.output.stdout);
  const raw = (options) => askHttp1(Number(new URL(facts.control).port), options);
  async function call(method, path, body = undefined) {
    const reply = await fetch(facts.control + path, { method, headers: JSON_TYPE, body: JSON.stringify(body) });
    return { status: reply.status, ...(await reply.json()) };
  }
  return { ...running, ...facts, raw, call };
}

describe("the control API", () => {
  let dns: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => {
    dns = await start("--dnssec", "--seed", "s", "--clock", "2030-01-01", "--dot", "--control-host", "Dns-Service");
  });
  beforeEach(() => dns.call("POST", "/reset"));
  afterAll(() => dns.stop());

  test("the one line of output has the ports, the CA and the anchors, as has GET /", async () => {
    const facts = JSON.parse(dns.output.stdout);
    expect(dns.output.stdout).toMatch(/^[^\n]+\n$/);
    expect(facts).toMatchObject({
      address: "127.0.0.1",
      control: expect.stringMatching(/^http:\/\/127\.0\.0\.1:\d+$/),
      dotPort: expect.any(Number),
      ca: expect.stringContaining("BEGIN CERTIFICATE"),
      trustAnchors: expect.stringContaining(" IN DS "),
    });
    expect(await dns.call("GET", "/")).toEqual({ ...facts, status: 200, warnings: [] });
  });

  test("records, default addresses and the clock", async () => {
    await dns.call("PUT", "/records", { records: "www.t.example A 198.51.100.1" });
    await dns.call("POST", "/records", { records: "www.t.example A 198.51.100.2" });
    await dns.call("DELETE", "/records?name=www.t.example&type=A&data=198.51.100.1");
    expect(await dataAt(dns, WWW)).toEqual(["198.51.100.2"]);
    await dns.call("POST", "/clock", { advance: 1000 });
    await dns.call("PUT", "/default-addresses", { addresses: ["127.0.0.1"] });
    await dns.call("DELETE", "/queries", { name: "www.t.example" });
    await ask(dns, "t.example SOA");
    expect((await dns.call("GET", "/queries")).queries).toMatchObject([{ time: Date.parse("2030-01-01") + 1000 }]);
    expect(await dataAt(dns, "any.example A")).toEqual(["127.0.0.1"]);
  });

  test.each([
    ["/faults", { rcode: "SERVFAIL" }, { rcode: "SERVFAIL" }],
    ["/defects", { kind: "missing-rrsig" }, { answers: [{ type: "A" }] }],
    ["/handlers", { type: "A", reply: { rcode: "NXDOMAIN" } }, { rcode: "NXDOMAIN" }],
  ])("%s makes a rule and takes it out again", async (path, body, expected) => {
    const { id } = await dns.call("POST", path, body);
    expect(await ask(dns, WWW, { dnssec: true })).toMatchObject(expected);
    expect((await dns.call("DELETE", `${path}/${id}`)).status).toBe(200);
    expect((await ask(dns, WWW, { dnssec: true })).answers).toHaveLength(2);
    expect((await dns.call("DELETE", `${path}/${id}`)).status).toBe(404);
  });

  test("raw bytes get the query's ID, and a client can wait for the query", async () => {
    await dns.call("POST", "/handlers", { reply: { base64: Buffer.from("00008000", "hex").toString("base64") } });
    const waiting = dns.call("GET", "/queries/wait?type=A&timeout=20000");
    expect((await firstReply(dns, question(WWW))).toString("hex")).toBe("12348000");
    const bytes = { base64: question(WWW).toString("base64") };
    expect(await waiting).toMatchObject({ name: "www.t.example", packet: { id: 0x1234 }, bytes });
  });

  test.each([
    [400, "POST", "/records", { records: "x" }],
    [400, "POST", "/records", { record: WWW }],
    [400, "POST", "/records", {}],
    [400, "POST", "/faults", [1]],
    [400, "POST", "/faults", { delay: "1" }],
    [400, "POST", "/defects", {}],
    [400, "POST", "/handlers", { reply: { answers: [{}] } }],
    [400, "PUT", "/default-addresses", {}],
    [400, "DELETE", "/records", {}],
    [400, "POST", "/clock", {}],
    [400, "GET", "/queries?nam=x"],
    [400, "GET", "/queries/wait?timeout=60001"],
    [400, "GET", "/queries/wait?timeout=soon"],
    [504, "GET", "/queries/wait?timeout=1"],
    [404, "GET", "/absent"],
    [405, "GET", "/reset"],
  ])("%i for %s %s %j", async (status, method, path, body = undefined) => {
    expect(await dns.call(method, path, body)).toMatchObject({ status, error: expect.any(String) });
  });

  test.each([
    [403, { origin: "https://page.example" }],
    [403, { origin: "null" }],
    [403, { "sec-fetch-site": "same-site" }],
    [421, { host: "page.example" }],
    [415, { "content-type": "text/plain" }],
    [200, { host: "dns-service:8055" }],
    [200, { host: "localhost" }],
  ])("%i with the headers %j", async (status, headers) => {
    const body = JSON.stringify({ rcode: "REFUSED" });
    const reply = await dns.raw({ method: "POST", path: "/faults", headers: { ...JSON_TYPE, ...headers }, body });
    expect(reply.status).toBe(status);
    expect((await ask(dns, WWW)).rcode).toBe(status === 200 ? "REFUSED" : "NOERROR");
  });

  test("a body over 64 KiB is refused", async () => {
    const body = JSON.stringify({ records: "x".repeat(70_000) });
    expect((await dns.raw({ method: "POST", path: "/records", headers: JSON_TYPE, body })).status).toBe(413);
  });
});

test("off loopback it does not start without a token", async () => {
  // A documentation address, which could not be bound anyway.
  const result = await zonecast(["fixture", "--control", "203.0.113.1:0"]);
  expect(result).toMatchObject({ status: 2, stdout: "", stderr: expect.stringContaining("needs a token") });
});

test("a token is demanded on every route, and /close ends the process", async () => {
  const dns = await start("--token", "secret");
  onTestFinished(() => dns.stop());
  for (const authorization of ["", "Bearer", "Bearer secre", "Basic secret"]) {
    expect((await dns.raw({ path: "/", headers: { authorization } })).status).toBe(401);
  }
  const exited = once(dns.child, "exit");
  const reply = await dns.raw({ method: "POST", path: "/close", headers: { authorization: "Bearer secret" } });
  expect([reply.status, (await exited)[0]]).toEqual([200, 0]);
});

test("a taken control port and a broken zone each end it with a message", async () => {
  const first = await start();
  onTestFinished(() => first.stop());
  const taken = await zonecast(["fixture", "--control", new URL(first.control).port]);
  expect(taken).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("fix:") });
  const broken = await zonecast(["fixture", "t.example.zone"], folderWith({ "t.example.zone": "x 60 A y" }));
  expect(broken).toMatchObject({ status: 1, stdout: "", stderr: expect.stringContaining("t.example.zone:1") });
  expect(await first.stop()).toBe(0);
});
