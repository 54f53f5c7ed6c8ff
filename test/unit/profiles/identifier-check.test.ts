import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect } from "node:net";
import packet from "dns-packet";
import { describe, expect, onTestFinished, test } from "vitest";
import { BoundedMap } from "../../../src/common/bounded-map.js";
import { anchorsOf, DECLARATION, IDENTITY, makeKey, signedZone, startDaemon, txtOf } from "../../support/odar.js";

const { id: ID } = DECLARATION;
const REVERSE = "0.0.127.in-addr.arpa";
const HERE = { ...DECLARATION, endpoints: ["127.0.0.1"], ipfs: false };
const ELSEWHERE = { ...HERE, endpoints: ["127.0.0.2"] };
const FALSE = "REFUSED 18 false resolver-id";
const REVOKED = "REFUSED 18 revoked resolver-id";

const claim = (id, code = 65360) => ({ code, data: Buffer.from(id) });

function queryWith(options) {
  return {
    id: 7,
    questions: [{ type: "SOA", name: "example.com" }],
    additionals: [{ type: "OPT", name: ".", options }],
  };
}

function summarize({ rcode, flag_tc: isTruncated, answers, additionals }) {
  const error = additionals.find(({ type }) => type === "OPT").options.find(({ code }) => code === 15)?.data;
  if (error) return `${rcode} ${error.readUInt16BE()} ${error.subarray(2)}`;
  return isTruncated ? "truncated" : answers.length > 0 ? "answered" : rcode;
}

async function ask({ port }, ...options) {
  const socket = createSocket("udp4");
  socket.send(packet.encode(queryWith(options)), port, "127.0.0.1");
  const [reply] = await once(socket, "message");
  socket.close();
  return summarize(packet.decode(reply));
}

async function askOverTcp({ port }, ...options) {
  const socket = connect(port, "127.0.0.1");
  socket.write(packet.streamEncode(queryWith(options)));
  const [reply] = await once(socket, "data");
  socket.destroy();
  return summarize(packet.streamDecode(reply));
}

function configWith(check, odar = []) {
  const zones = ["example.com", ...(odar.length > 0 ? [REVERSE] : [])].map(signedZone);
  return { zones, odar, "identifier-check": check };
}

describe("from what this server publishes", () => {
  test("is off unless configured", async () => {
    expect(await ask(await startDaemon(configWith(undefined, [HERE])), claim("false"))).toBe("answered");
  });

  test.each([
    ["no option", [HERE], [], "answered"],
    ["a cookie that holds the option's code", [HERE], [claim(Buffer.alloc(8, "ff50", "hex"), 10)], "answered"],
    ["its own id", [HERE], [claim(ID)], "answered"],
    ["its own id, on IPFS alone", [{ ...HERE, arpa: false, ipfs: true }], [claim(ID)], "answered"],
    ["an unknown id", [HERE], [claim("other")], FALSE],
    ["an empty id", [HERE], [claim("")], FALSE],
    ["two ids", [HERE], [claim(ID), claim("other")], FALSE],
    ["the id of another address", [ELSEWHERE], [claim(ID)], FALSE],
    ["an id when nothing is published", [], [claim(ID)], FALSE],
    ["a revoked id", [{ ...HERE, revoked: "2026-03-01" }], [claim(ID)], REVOKED],
  ])("a query with %s", async (_, odar, options, expected) => {
    const server = await startDaemon(configWith(true, odar));
    expect([await ask(server, ...options), await askOverTcp(server, ...options)]).toEqual([expected, expected]);
  });

  test("counts objects in zone files", async () => {
    const object = makeKey().attest({ ...IDENTITY, endpoints: ["127.0.0.1"] });
    const zone = `$ORIGIN ${REVERSE}.\n$TTL 60\n@ SOA ns.example.net. h.example.net. 1 1h 1h 2w 60\n@ NS ns.example.net.
1 CNAME 1.0/25\n1.0/25 TXT ${txtOf(object)}\n`;
    const server = await startDaemon(configWith(true), { zones: [zone] });
    expect([await ask(server, claim(ID)), await ask(server, claim("other"))]).toEqual(["answered", FALSE]);
  });

  test("takes another option code, and follows a reload", async () => {
    const config = configWith({ option: 65001 }, [HERE]);
    const server = await startDaemon(config);
    expect([await ask(server, claim("other")), await ask(server, claim("other", 65001))]).toEqual(["answered", FALSE]);
    config.odar = [{ ...HERE, revoked: "2026-03-01" }];
    await server.daemon.reload();
    expect(await ask(server, claim(ID, 65001))).toBe(REVOKED);
  });

  test("limits each identity, over UDP and TCP apart", async () => {
    const server = await startDaemon(configWith({ "rate-limit": 2 }, [HERE]));
    const thrice = async (send) => [
      await send(server, claim(ID)),
      await send(server, claim(ID)),
      await send(server, claim(ID)),
    ];
    expect(await thrice(ask)).toEqual(["answered", "answered", "truncated"]);
    expect(await thrice(askOverTcp)).toEqual(["answered", "answered", "REFUSED 18 resolver-id over its rate limit"]);
    expect(await ask(server)).toBe("answered");
    server.clock.advance(500);
    expect(await thrice(ask)).toEqual(["answered", "truncated", "truncated"]);
  });

  test.each([
    [{ option: 10 }, "is COOKIE"],
    [{ server: "127.0.0.1:1" }, "needs both"],
    [{ server: "127.0.0.1:1", "trust-anchors": ["anchor.ds"] }, "DS or DNSKEY record"],
  ])("refuses the settings %j", (check, cause) => expect(startDaemon(configWith(check))).rejects.toThrow(cause));
});

describe("by an ARPA look-up", () => {
  /** The checking server asks the publishing one through a relay that counts. */
  async function pair(odar, anchors = undefined) {
    const config = configWith(false, odar);
    const publisher = await startDaemon(config);
    const relay = { queries: 0, isBroken: false };
    const socket = createSocket("udp4").on("message", async (query, { port }) => {
      relay.queries++;
      if (relay.isBroken)
        return socket.send(packet.encode({ ...packet.decode(query), type: "response", flags: 2 }), port, "127.0.0.1");
      const upstream = createSocket("udp4");
      upstream.send(query, publisher.port, "127.0.0.1");
      socket.send((await once(upstream, "message"))[0], port, "127.0.0.1");
      upstream.close();
    });
    onTestFinished(() => void socket.close());
    await once(socket.bind(0, "127.0.0.1"), "listening");
    const check = {
      server: `127.0.0.1:${socket.address().port}`,
      "trust-anchors": anchors ?? anchorsOf(publisher.daemon),
    };
    return { config, publisher, relay, server: await startDaemon(configWith(check)) };
  }

  test("keeps a verdict for its TTL, whatever id is claimed", async () => {
    const { config, publisher, relay, server } = await pair([HERE]);
    expect([await ask(server), relay.queries]).toEqual(["answered", 0]);
    expect(await Promise.all([ID, "other"].map((id) => ask(server, claim(id))))).toEqual(["answered", FALSE]);
    const { queries } = relay;
    config.odar = [{ ...HERE, revoked: "2026-03-01" }];
    await publisher.daemon.reload();
    server.clock.advance(299_000);
    expect([await ask(server, claim(ID)), await ask(server, claim("third")), relay.queries]).toEqual([
      "answered",
      FALSE,
      queries,
    ]);
    server.clock.advance(1000);
    expect(await ask(server, claim(ID))).toBe(REVOKED);
  });

  test("refuses an address with no object", async () => {
    expect(await ask((await pair([ELSEWHERE])).server, claim(ID))).toBe(FALSE);
  });

  test("refuses an object that the anchor does not vouch for", async () => {
    const { server } = await pair([HERE], [`${REVERSE}. DS 1 13 2 ${"00".repeat(32)}`]);
    expect(await ask(server, claim(ID))).toBe(FALSE);
  });

  test("fails for a short time when there is no answer", async () => {
    const { relay, server } = await pair([HERE]);
    relay.isBroken = true;
    expect(await ask(server, claim(ID))).toBe("SERVFAIL 23 resolver-id not checked");
    relay.isBroken = false;
    server.clock.advance(5000);
    expect(await ask(server, claim(ID))).toBe("answered");
  });
});

test("a full table forgets what was used longest ago", () => {
  const table = new BoundedMap(2);
  table.set("a", 1);
  table.set("b", 2);
  table.get("a");
  table.set("c", 3);
  expect(["a", "b", "c"].map((key) => table.get(key))).toEqual([1, undefined, 3]);
});
