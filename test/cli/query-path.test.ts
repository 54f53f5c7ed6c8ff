// What the workers and the main thread must do alike, through the command line.
import { createSocket } from "node:dgram";
import { describe, expect, onTestFinished, test } from "vitest";
import { decodeMessage } from "../../src/wire/message-codec.js";
import { askUdp, cookieIn, edns, queryFor, readable, withCookie } from "../support/answers.js";
import { folderWith, serve, writeFiles } from "../support/cli.js";
import { askHttp1, askTls, until } from "../support/encrypted.js";
import { problemsIn, ZONE_HEAD } from "../support/projects.js";

const CLIENT = "0123456789abcdef";
const ZONES = "zones: [{ file: t.zone }]\n";
const soaQuery = (rest = {}) => queryFor("t.example. SOA", rest);
const rcodeFor = async (port, request) => readable(await askUdp(port, request)).rcode;

async function start(workers, settings = "", files = {}) {
  const folder = folderWith({ "zonecast.yaml": ZONES + settings, "t.zone": ZONE_HEAD, ...files });
  const server = await serve([folder, "--admin", "0", "--workers", `${workers}`]);
  const portOf = (kind) => server.started.listen[kind][0].port;
  /** Each series of the metric that is not 0, by its labels' values. */
  const metric = async (name) => {
    const page = String((await askHttp1(portOf("admin"), { path: "/metrics" })).body);
    const series = [...page.matchAll(new RegExp(`^zonecast_${name}\\{(.*)\\} ([1-9].*)$`, "gm"))];
    return Object.fromEntries(series.map(([, labels, count]) => [labels.replace(/\w+=|"/g, ""), Number(count)]));
  };
  return { ...server, portOf, metric, edit: (changed) => writeFiles(folder, changed) };
}

describe.each([0, 2])("with %i workers", (workers) => {
  test("each request is counted once", async () => {
    const { port, metric } = await start(workers);
    const cookie = cookieIn(await askUdp(port, soaQuery(withCookie(CLIENT))));
    for (let left = 10; left > 0; left--) await askUdp(port, soaQuery(withCookie(cookie)));
    await askUdp(port, queryFor("x.t.example. A"));
    await askUdp(port, soaQuery({ opcode: 4 }));
    await askUdp(port, soaQuery({ edns: edns({ version: 1 }) }));
    await askUdp(port, soaQuery({ opcode: 5, ...withCookie("00") }));
    expect(await metric("queries_total")).toEqual({
      "udp,NOERROR": 11,
      "udp,NXDOMAIN": 1,
      "udp,REFUSED": 1,
      "udp,BADVERS": 1,
      "udp,FORMERR": 1,
    });
    expect(await metric("cookies_total")).toEqual({ absent: 3, malformed: 1, client_only: 1, valid: 10 });
  });

  test.each([
    ["queries", soaQuery()],
    ["updates", soaQuery({ opcode: 5 })],
  ])("%s past the rate limit slip or are dropped, and are counted", async (_, request) => {
    const { port, metric } = await start(workers, "rate-limit: { rate: 1, exempt: [] }");
    const truncations = [];
    for (let left = 40; left > 0; left--) {
      const socket = createSocket("udp4").on("message", (reply) => truncations.push(reply[2] & 2));
      onTestFinished(() => socket.close());
      socket.send(request, port, "127.0.0.1");
    }
    await until(async () => {
      const { drop, slip } = await metric("rate_limited_total");
      expect(truncations.length + drop).toBe(40);
      expect(truncations.filter(Boolean)).toHaveLength(slip);
      expect((await metric("queries_total"))["udp,NONE"]).toBe(drop);
    });
  });

  test("a false resolver identifier is refused, as reloads turn the check on and change its option", async () => {
    const { port, edit } = await start(workers);
    const claim = (code) =>
      soaQuery({ edns: edns({ options: [...withCookie(CLIENT).edns.options, { code, data: Buffer.from("id") }] }) });
    const outcomes = () => Promise.all([65360, 65001].map((code) => rcodeFor(port, claim(code))));
    expect(await outcomes()).toEqual(["NOERROR", "NOERROR"]);
    edit({ "zonecast.yaml": `${ZONES}identifier-check: true` });
    await until(async () => expect(await outcomes()).toEqual(["REFUSED", "NOERROR"]));
    expect(cookieIn(await askUdp(port, claim(65360)))).toMatch(new RegExp(`^${CLIENT}.{32}$`));
    edit({ "zonecast.yaml": `${ZONES}identifier-check: { option: 65001 }` });
    await until(async () => expect(await outcomes()).toEqual(["NOERROR", "REFUSED"]));
  });

  test("the file of secrets is followed through a rollover, and cookies can be turned off", async () => {
    const [old, next] = ["11", "22"].map((byte) => `${byte.repeat(16)} # a secret\r\n`);
    const { port, edit } = await start(workers, "cookies: { secret-file: secrets }", { secrets: old });
    const cookie = cookieIn(await askUdp(port, soaQuery(withCookie(CLIENT))));
    const confirmation = soaQuery({ questions: [], ...withCookie(cookie) });
    edit({ secrets: next + old });
    await until(async () => expect(cookieIn(await askUdp(port, confirmation))).not.toBe(cookie));
    expect(await rcodeFor(port, confirmation)).toBe("NOERROR");
    edit({ secrets: next });
    await until(async () => expect(await rcodeFor(port, confirmation)).toBe("BADCOOKIE"));
    edit({ "zonecast.yaml": `${ZONES}cookies: off` });
    await until(async () => expect(await rcodeFor(port, confirmation)).toBe("FORMERR"));
  });
});

test("a worker's cookie holds on the encrypted transports, whose replies are still padded", async () => {
  const { port, portOf } = await start(1, 'listen: { dot: "127.0.0.1:0", http: "127.0.0.1:0" }');
  const cookie = cookieIn(await askUdp(port, soaQuery(withCookie(CLIENT))));
  const options = [...withCookie(cookie).edns.options, { code: 12, data: Buffer.alloc(0) }];
  const body = soaQuery({ questions: [], edns: edns({ options }) });
  const headers = { "content-type": "application/dns-message" };
  const overHttp = await askHttp1(portOf("http"), { method: "POST", path: "/dns-query", headers, body });
  for (const reply of [...(await askTls(portOf("dot"), body)), overHttp.body]) {
    expect([decodeMessage(reply).rcode, cookieIn(reply), reply.length]).toEqual([0, cookie, 468]);
  }
});

test.each([
  ["# none\n", "secrets holds no cookie secret"],
  [`\n${"ab".repeat(15)}xy`, "line 2 of secrets is not a secret of 32 hex digits"],
  [`${"ab".repeat(16)}c`, "line 1 of secrets is not a secret"],
  [`${"ab".repeat(16)}\n`.repeat(5), "secrets has over 4 secrets"],
])("a faulty file of secrets is an error that quotes none", async (secrets, cause) => {
  const problems = await problemsIn({
    "a.yaml": `${ZONES}cookies: { secret-file: secrets }`,
    "t.zone": ZONE_HEAD,
    secrets,
  });
  expect(problems).toEqual([expect.stringMatching(new RegExp(`a.yaml:2.*${cause}`))]);
  expect(problems[0]).not.toContain("abab");
});
