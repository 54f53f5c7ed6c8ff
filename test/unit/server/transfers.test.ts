import { createSocket } from "node:dgram";
import { once } from "node:events";
import { connect } from "node:net";
import { inspect } from "node:util";
import { describe, expect, test } from "vitest";
import { mayTransfer } from "../../../src/authority/transfer/access.js";
import { journalRoomFor, trimmedJournal } from "../../../src/authority/transfer/journal.js";
import { systemClock } from "../../../src/common/clock.js";
import { FrameReader } from "../../../src/net/stream/frames.js";
import { Primary } from "../../../src/server/replication/primary.js";
import { WireError } from "../../../src/wire/errors.js";
import { decodeMessage, encodeMessage } from "../../../src/wire/message-codec.js";
import { parseName } from "../../../src/wire/name.js";
import { appendTsig, splitTsig } from "../../../src/wire/tsig.js";
import { TsigExchange } from "../../../src/wire/tsig-exchange.js";
import { changesetBetween } from "../../../src/zone/changeset.js";
import { readRecords } from "../../../src/zone/read.js";
import { askUdp, edns, queryFor, readable, zoneOf } from "../../support/answers.js";
import { folderWith, writeFiles } from "../../support/cli.js";
import { ANY_PORT, askHttp1, askHttp2, askTls, openHttp2 } from "../../support/encrypted.js";
import { fakeClock } from "../../support/fake-clock.js";
import { startPrimary } from "../../support/primary.js";
import { buildFiles, linesOf, problemsIn } from "../../support/projects.js";
import { bindKey, keyOf, secretOf, tsigYaml, updateMessage, updaterOf, ZONE } from "../../support/replication.js";

const configOf = (rules, origin = "example.com") => ({
  "zonecast.yaml": `${tsigYaml("xfr")}zones: [{ name: ${origin}, file: zone, ${rules} }]`,
});

function ixfrQuery(serial, origin = "example.com") {
  const [soa] = readRecords(`${origin}. 0 SOA . . ${serial} 0 0 0 0`);
  return queryFor(`${origin} IXFR`, { authorities: [{ ...soa, class: 1 }] });
}

/** Every reply to one request over TCP. */
async function overTcp(port, request) {
  const socket = connect(port, "127.0.0.1");
  socket.end(Buffer.concat([Buffer.of(request.length >> 8, request.length), request]));
  const frames = new FrameReader();
  for await (const chunk of socket) frames.push(chunk);
  const replies = [];
  for (let frame = frames.next(); frame; frame = frames.next()) replies.push(readable(frame));
  return replies;
}

/** `SOA 3` or `NAME DATA`. */
const brief = (replies) =>
  replies
    .flatMap(({ answer }) => answer.map((line) => line.split(" ")))
    .map(([name, , type, ...data]) => (type === "SOA" ? `SOA ${data[2]}` : `${name.split(".")[0]} ${data}`));

describe("the example of RFC 1995 §7", () => {
  const generation = (serial, rest) => ({
    zone: `$TTL 60\n@ SOA NS mohta ${serial} 600 600 3600000 604800\n@ NS NS\nNS A 133.69.136.1\n${rest}`,
  });
  const INCREMENTAL = [
    ...["SOA 3", "SOA 1", "NEZU 133.69.136.5", "SOA 2", "JAIN-BB 133.69.136.4", "JAIN-BB 192.41.197.2"],
    ...["SOA 2", "JAIN-BB 133.69.136.4", "SOA 3", "JAIN-BB 133.69.136.3", "SOA 3"],
  ];
  const FULL = [
    "SOA 3",
    "jain NS.jain.ad.jp.",
    "JAIN-BB 133.69.136.3",
    "JAIN-BB 192.41.197.2",
    "NS 133.69.136.1",
    "SOA 3",
  ];
  const since = async ({ port }, serial) => brief(await overTcp(port, ixfrQuery(serial, "jain.ad.jp")));

  async function thirdGeneration() {
    const folder = folderWith({
      ...configOf("transfer: 127.0.0.1", "jain.ad.jp"),
      ...generation(1, "NEZU A 133.69.136.5"),
    });
    const primary = await startPrimary(folder);
    await primary.edit(generation(2, "JAIN-BB A 133.69.136.4\nJAIN-BB A 192.41.197.2"));
    await primary.edit(generation(3, "JAIN-BB A 133.69.136.3\nJAIN-BB A 192.41.197.2"));
    return { folder, ...primary };
  }

  test("gives the changes, the SOA alone or the whole zone, by the client's serial", async () => {
    const primary = await thirdGeneration();
    expect(await since(primary, 1)).toEqual(INCREMENTAL);
    expect(await since(primary, 2)).toEqual(["SOA 3", ...INCREMENTAL.slice(6)]);
    expect([await since(primary, 3), await since(primary, 4)]).toEqual([["SOA 3"], ["SOA 3"]]);
    expect(primary.log.filter((line) => line.includes("ahead"))).toEqual([expect.stringContaining("has serial 4")]);
    expect(await since(primary, 2 ** 32 - 1)).toEqual(FULL);
  });

  test("over UDP it sends what fits, and otherwise the SOA alone", async () => {
    const { port } = await thirdGeneration();
    const over = async (serial) => brief([readable(await askUdp(port, ixfrQuery(serial, "jain.ad.jp")))]);
    expect(await over(2)).toEqual(["SOA 3", ...INCREMENTAL.slice(6)]);
    expect(await over(1)).toEqual(["SOA 3"]);
  });

  test("the journal survives a restart, also with an edit, and damaged records give a full transfer", async () => {
    const { folder, daemon } = await thirdGeneration();
    await daemon.close();
    const afterRestart = async (files) => {
      writeFiles(folder, files);
      const primary = await startPrimary(folder);
      return since(primary, 1).finally(() => primary.daemon.close());
    };
    expect(await afterRestart({})).toEqual(INCREMENTAL);
    expect(await afterRestart(generation(4, ""))).toEqual([
      "SOA 4",
      ...INCREMENTAL.slice(1, -1),
      "SOA 3",
      ...["3", "2"].map((last) => expect.stringMatching(`JAIN-BB .*\\.${last}$`)).toReversed(),
      "SOA 4",
      "SOA 4",
    ]);
    const lost = { ".zonecast/zones/jain.ad.jp.records": "damaged" };
    expect(await afterRestart(lost)).toEqual(["SOA 5", "jain NS.jain.ad.jp.", "NS 133.69.136.1", "SOA 5"]);
  });
});

test("a journal keeps 100 steps, and no more bytes than the zone or 64 KiB", () => {
  const stepsAfter = (count, records) => {
    const version = (serial) => zoneOf("x.", `@ SOA . . ${serial} 1 1 1 1\n$GENERATE 1-${records} h$ TXT ${serial}`);
    let journal = [];
    for (let serial = 1; serial <= count; serial++) {
      const [before, after] = [version(serial), version(serial + 1)];
      const step = changesetBetween(before, after, journalRoomFor(after));
      journal = step ? trimmedJournal([...journal, step], after) : [];
    }
    return journal.length;
  };
  // Each changed record takes about 40 bytes.
  expect([stepsAfter(120, 1), stepsAfter(5, 700), stepsAfter(2, 3000)]).toEqual([100, 2, 0]);
});

test.each([
  [{ networks: ["198.51.100.0/24"] }, "198.51.100.7", undefined, true],
  [{ networks: ["198.51.100.0/24"] }, "::ffff:198.51.100.7", undefined, true],
  [{ networks: ["198.51.100.0/24"] }, "198.51.101.7", "xfr", false],
  [{ networks: ["0.0.0.0/0"] }, "2001:db8::1", undefined, false],
  [{ networks: ["fe80::/10"] }, "fe80::1%br-0.1", undefined, true],
  [{ key: "xfr" }, "2001:db8::1", "xfr", true],
  [{ key: "xfr" }, "2001:db8::1", "other", false],
  [{ key: "xfr", networks: ["2001:db8::/32"] }, "2001:db8::1", undefined, false],
  [{ key: "xfr", networks: ["2001:db8::/32"] }, "2001:db9::1", "xfr", false],
])("the rule %j, for %s with key %s, gives %s", (rule, address, key, expected) => {
  expect(mayTransfer([rule], address, key)).toBe(expected);
});

test("transfers that cannot be given have their response codes", async () => {
  const primary = await startPrimary(folderWith({ ...configOf(""), zone: ZONE }));
  const rcodeOf = async (request) => (await overTcp(primary.port, request))[0].rcode;
  const axfr = queryFor("example.com AXFR");
  expect(await rcodeOf(axfr)).toBe("REFUSED");
  await primary.edit(configOf("transfer: [{ key: xfr }, 198.51.100.0/24]"));
  expect([await rcodeOf(axfr), await rcodeOf(ixfrQuery(0))]).toEqual(["REFUSED", "REFUSED"]);
  expect(await rcodeOf(new TsigExchange(keyOf("xfr")).sign(axfr, Date.now()))).toBe("NOERROR");
  await primary.edit(configOf("transfer: 127.0.0.0/8"));
  expect(await rcodeOf(axfr)).toBe("NOERROR");
  expect(await rcodeOf(queryFor("ns.example.com AXFR"))).toBe("NOTAUTH");
  expect(await rcodeOf(queryFor("example.com IXFR"))).toBe("FORMERR");
  expect(readable(await askUdp(primary.port, axfr)).rcode).toBe("NOTIMP");
});

describe("over the other listeners", () => {
  async function listening(rules, zone = ZONE) {
    const listen = { dns: [ANY_PORT], dot: [ANY_PORT], https: [ANY_PORT], http: [ANY_PORT] };
    const overrides = { listen, mdns: { enabled: false } };
    const { daemon } = await startPrimary(folderWith({ ...configOf(rules), zone }), { overrides });
    return Object.fromEntries(Object.entries(daemon.listeners.endpoints).map(([kind, [at]]) => [kind, at?.port]));
  }
  const signed = (request) => new TsigExchange(keyOf("xfr")).sign(request, Date.now());

  test.each([
    ["127.0.0.1", "REFUSED", "REFUSED", "NOERROR"],
    ["[{ key: xfr, address: 127.0.0.1 }]", "REFUSED", "REFUSED", "NOERROR"],
    ["[{ key: xfr }]", "REFUSED", "NOERROR", "NOERROR"],
  ])("plain HTTP shows a proxy's address, which meets no condition: %s", async (rules, ...expected) => {
    const { http, https } = await listening(`transfer: ${rules}`);
    const get = (request) => ({ path: `/dns-query?dns=${Buffer.from(request).toString("base64url")}` });
    const responses = [
      await askHttp1(http, get(ixfrQuery(0))),
      await askHttp1(http, get(signed(ixfrQuery(0)))),
      await askHttp2(openHttp2(https), get(signed(ixfrQuery(0)))),
    ];
    expect(responses.map(({ body }) => readable(body).rcode)).toEqual(expected);
  });

  test("RFC 7830 §4: every message of a signed transfer is padded, under its signature", async () => {
    const { dot } = await listening("transfer: [{ key: xfr }]", `${ZONE}$GENERATE 1-2000 h$ TXT x`);
    const exchange = new TsigExchange(keyOf("xfr"));
    const padded = queryFor("example.com AXFR", { edns: edns({ options: [{ code: 12, data: Buffer.alloc(9) }] }) });
    const replies = (await askTls(dot, exchange.sign(padded, Date.now()))).map(splitTsig);
    expect(replies.length).toBeGreaterThan(1);
    for (const reply of replies)
      expect([reply.message.length % 468, exchange.check(reply, Date.now())]).toEqual([0, 0]);
  });

  test("RFC 9103 §7.8: a refusal has the extended error Prohibited", async () => {
    const { dot } = await listening("transfer: [{ key: xfr }]");
    const [reply] = await askTls(dot, queryFor("example.com AXFR", { edns: edns() }));
    expect(decodeMessage(reply)).toMatchObject({ rcode: 5, edns: { options: [{ code: 15, data: Buffer.of(0, 18) }] } });
  });
});

test("a secondary that applies each IXFR has the primary's records, through signing, restarts and a serial wrap", async () => {
  const zoneWith = (rest) => ({ zone: `${ZONE.replace("admin 1", `admin ${2 ** 32 - 3}`)}${rest}` });
  const folder = folderWith({
    ...configOf("dnssec: true, transfer: 127.0.0.1, update: [{ key: xfr }]"),
    ...zoneWith(""),
  });
  let primary = await startPrimary(folder);
  const transfer = async (request) => (await overTcp(primary.port, request)).flatMap(({ answer }) => answer);
  const isSoa = (line) => line.split(" ")[2] === "SOA";
  const serialIn = (lines) => Number(lines.find(isSoa).split(" ")[5]);
  const restart = async (options) => {
    await primary.daemon.close();
    primary = await startPrimary(folder, options);
  };
  let ahead = 0;
  const steps = [
    () => primary.edit(zoneWith("a.b TXT 1\na.b TXT 2\nsub NS ns.sub\nns.sub A 10.0.0.1")),
    () => updaterOf(primary.port, "xfr")("add a.b 60 TXT 3", "add c CNAME a.b").then(() => restart()),
    () => primary.edit(zoneWith("A.B TXT 1\nns.sub A 10.0.0.1")),
    async () => {
      await restart({ clock: { ...systemClock, now: () => Date.now() + ahead } });
      ahead = 60 * 86_400_000;
      await primary.edit({});
    },
    () => primary.edit(configOf("dnssec: { nsec3: true }, transfer: 127.0.0.1")),
  ];
  const copy = new Set(await transfer(queryFor("example.com AXFR")));
  for (const step of steps) {
    await step();
    const changes = (await transfer(ixfrQuery(serialIn([...copy])))).slice(1, -1);
    expect(changes[0]).toSatisfy(isSoa);
    let isAdding = true;
    for (const line of changes) {
      if (isSoa(line)) isAdding = !isAdding;
      expect(copy.has(line), line).toBe(!isAdding);
      if (isAdding) copy.add(line);
      else copy.delete(line);
    }
    expect(copy).toEqual(new Set(await transfer(queryFor("example.com AXFR"))));
  }
  expect(serialIn([...copy])).toBe(2);
});

test("a zone that was signed elsewhere keeps its serial, and takes no updates", async () => {
  const zone = `${ZONE}@ RRSIG SOA 13 2 300 20400101000000 20200101000000 1 example.com. AAAA\n`;
  const primary = await startPrimary(folderWith({ ...configOf("transfer: 127.0.0.1"), zone }));
  await primary.edit({ zone: `${zone}a TXT 1` });
  expect(primary.daemon.snapshot.zones[0].serial).toBe(1);
  expect(primary.log).toContainEqual(expect.stringContaining("has changed and its serial has not"));
  await expect(primary.edit(configOf("update: [{ key: xfr }]"))).rejects.toThrow("was signed elsewhere");
});

test("64 long transfers run at once, and one that ends makes room", async () => {
  const zone = `${ZONE}$GENERATE 1-2000 h$ TXT x`;
  const snapshot = await buildFiles({ ...configOf("transfer: 127.0.0.1"), zone });
  const primary = new Primary(snapshot, { clock: systemClock, notify() {} });
  const begin = async () => {
    const messages = await primary.respond(queryFor("example.com AXFR"), { address: "127.0.0.1", transport: "tcp" });
    return { messages, rcode: readable(messages.next().value).rcode };
  };
  const running = await Promise.all(Array.from({ length: 64 }, begin));
  expect(running.filter(({ rcode }) => rcode !== "NOERROR")).toEqual([]);
  const turnedAway = await begin();
  expect([turnedAway.rcode, [...turnedAway.messages]]).toEqual(["SERVFAIL", []]);
  running[0].messages.return();
  expect((await begin()).rcode).toBe("NOERROR");
});

test("a malformed TSIG record gets FORMERR, and an unknown key BADKEY even with no keys at all", async () => {
  const { port } = await startPrimary(folderWith({ ...configOf(""), zone: ZONE }));
  const query = queryFor("example.com SOA");
  const signed = new TsigExchange(keyOf("xfr")).sign(query, Date.now());
  const { tsig } = splitTsig(signed);
  const withMac = (length) => appendTsig(query, { ...tsig, mac: Buffer.alloc(length) });
  for (const request of [withMac(0), withMac(15), withMac(33), appendTsig(signed, tsig), signed.subarray(0, -1)]) {
    expect(readable(await askUdp(port, request)).rcode).toBe("FORMERR");
  }
  const lengthAt = query.length + tsig.keyName.length + 8;
  for (let length = 0; lengthAt + 2 + length < signed.length; length++) {
    const cutShort = Buffer.from(signed.subarray(0, lengthAt + 2 + length));
    cutShort.writeUInt16BE(length, lengthAt);
    expect(readable(await askUdp(port, cutShort)).rcode, `${length} bytes of RDATA`).toBe("FORMERR");
  }
  // RFC 8945 §4.3.2: a forwarder may change the ID.
  expect(readable(await askUdp(port, Buffer.concat([Buffer.of(9, 9), signed.subarray(2)]))).rcode).toBe("NOERROR");
  const bare = await startPrimary(folderWith({ "example.com.zone": ZONE }));
  expect(splitTsig(await askUdp(bare.port, signed)).tsig).toMatchObject({ error: 17, mac: { length: 0 } });
});

test("a stranger's records are not decoded, since their compressed names can take most of a second", async () => {
  const { port } = await startPrimary(folderWith({ ...configOf("update: [{ key: xfr }]"), zone: ZONE }));
  const update = Buffer.from(encodeMessage(updateMessage("delete @")));
  // The record's owner now points to itself, so decoding it would give FORMERR.
  update.writeUInt16BE(0xc000 + update.length - 12, update.length - 12);
  const rcodeOf = async (request) => readable(await askUdp(port, request)).rcode;
  const signedBy = (name) => new TsigExchange(keyOf(name)).sign(update, Date.now());
  const rcodes = await Promise.all([update, signedBy("stranger"), signedBy("xfr")].map(rcodeOf));
  expect(rcodes).toEqual(["REFUSED", "NOTAUTH", "FORMERR"]);
});

test("a key's name may be compressed, but not in a loop", () => {
  const query = queryFor("example.com SOA");
  const signed = new TsigExchange(keyOf("k")).sign(query, Date.now());
  const pointingTo = (offset) =>
    Buffer.concat([signed.subarray(0, query.length + 2), Buffer.of(0xc0, offset), signed.subarray(query.length + 3)]);
  expect(splitTsig(pointingTo(12)).tsig.keyName).toBe(parseName("k.example.com"));
  for (const offset of [2, query.length, query.length + 2, 255]) {
    expect(() => splitTsig(pointingTo(offset))).toThrow(WireError);
  }
});

test("NOTIFY goes out at the start and on each change, again until it is answered, and five more times at most", async () => {
  const secondary = createSocket("udp4").bind(0, "127.0.0.1");
  await once(secondary, "listening");
  const received = [];
  secondary.on("message", (request, { port }) => {
    received.push(decodeMessage(request));
    secondary.send(Buffer.from(request).fill(0xa4, 2, 3), port, "127.0.0.1");
  });
  const { port } = secondary.address();
  const clock = fakeClock();
  const folder = folderWith({ ...configOf(`transfer: 127.0.0.1, notify: "127.0.0.1:${port}"`), zone: ZONE });
  const primary = await startPrimary(folder, { clock });
  await expect.poll(() => received, { timeout: 20_000 }).toHaveLength(1);
  expect(received[0]).toMatchObject({
    opcode: 4,
    flags: 0x400,
    questions: [{ name: parseName("example.com"), type: 6 }],
  });
  await primary.edit({});
  await primary.edit({ zone: `${ZONE}a TXT 1` });
  const serials = () => received.map(({ answers: [{ rdata }] }) => rdata.readUInt32BE(rdata.length - 20));
  await expect.poll(serials, { timeout: 20_000 }).toEqual([1, 2]);

  await once(secondary.close(), "close");
  const idleTimers = clock.pending;
  await primary.edit({ zone: ZONE });
  for (let retry = 0; retry < 5; retry++) {
    await expect.poll(() => clock.pending, { timeout: 20_000 }).toBe(idleTimers + 1);
    clock.advance(60_000);
  }
  await expect.poll(() => primary.log.at(-1), { timeout: 20_000 }).toMatch(/serial 3, to .* is given up/);
  expect(clock.pending).toBe(idleTimers);
});

test("the catalog lists the zones that may be transferred, under labels that never change", async () => {
  const snapshot = await buildFiles({
    "zonecast.yaml": `catalog: { name: catalog.invalid, transfer: 127.0.0.1 }
zones: [{ name: example.com, ns: ns.example, transfer: 127.0.0.1 }, { name: private.example, ns: ns.example }]`,
  });
  expect(linesOf(snapshot).filter((line) => /^\S*catalog.invalid. \d+ (?!SOA)/.test(line))).toEqual([
    "catalog.invalid. 3600 NS invalid.",
    'version.catalog.invalid. 0 TXT "2"',
    // printf '\7example\3com\0' | sha256sum
    "902e9c464fa43fcab109d1a6b95ddf83.zones.catalog.invalid. 0 PTR example.com.",
  ]);
});

describe("the configuration", () => {
  const secret = secretOf("k");
  const zoneWith = (rules) => `${tsigYaml("k")}zones: [{ name: x.test, ns: n.example, ${rules} }]`;

  test.each([
    [`tsig: [{ name: k, secret: "${secret}!" }]`, "", "is not Base64"],
    [`tsig: [{ name: k, secret: “${secret}” }]`, "", "is not Base64"],
    [`tsig: [{ secret: "${secret}" }]`, "", "has no name"],
    ["tsig: [{ name: k }]", "", "exactly one secret"],
    ["tsig: [{ name: k, secret: c2hvcnQ= }]", "", "fewer than 16 bytes"],
    [tsigYaml("k", "K."), "", "declared twice"],
    ["tsig: [{ secret-file: key }]", `hmac-sha256:k:${secret}`, "holds no TSIG secret"],
    ["tsig: [{ secret-file: key }]", bindKey("k", "hmac-md5"), "unsupported algorithm"],
    ["tsig: [{ secret-file: key }]", bindKey("k") + bindKey("l"), "holds the TSIG keys k, l"],
    ["tsig: [{ secret-file: key, algorithm: hmac-sha1 }]", bindKey("k"), "hmac-sha256, not hmac-sha1"],
    [zoneWith("transfer: [{ key: other }]"), "", "there is no TSIG key other"],
    [zoneWith("transfer: [{}]"), "", "names no one"],
    [zoneWith("transfer: 10.0.0.0/33"), "", "not an IP address or network"],
    [zoneWith("notify: 127.0.0.1"), "", "none may transfer it"],
    [zoneWith("update: [{ names: x.test }]"), "", 'has no "key"'],
    [zoneWith("update: [{ key: k, names: [] }]"), "", "the list is empty"],
    [zoneWith("update: [{ key: k, names: www }]"), "", "www is outside the zone"],
    [zoneWith("update: [{ key: k, types: DNSKEY }]"), "", "cannot change DNSKEY"],
    [zoneWith("update: [{ key: k, types: ANY }]"), "", "is not a record type"],
  ])("%s is reported without its secret", async (yaml, key, expected) => {
    const problems = await problemsIn({ "zonecast.yaml": yaml, key });
    expect(problems).toEqual([expect.stringContaining(expected)]);
    expect(problems[0]).not.toContain(secret.slice(0, 10));
  });

  test("a secret can pass between threads, and shows in neither JSON nor a dump", async () => {
    const { replication } = await buildFiles({
      "zonecast.yaml": "tsig: [{ name: k, secret-file: key }]",
      key: `${secret}\r\n`,
    });
    const [key] = structuredClone(replication).keys.values();
    expect(key.secret.export().toString("base64")).toBe(secret);
    expect(JSON.stringify(key.secret)).toBe("{}");
    expect(inspect(key, { depth: 9 })).not.toMatch(/Buffer|Uint8Array/);
  });
});
