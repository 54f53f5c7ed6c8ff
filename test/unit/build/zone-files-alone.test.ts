// What zonecast completes in a zone file that has no declarations.

import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { Builder } from "../../../src/build/live/builder.js";
import { systemClock } from "../../../src/common/clock.js";
import { folderStorage, memoryStorage } from "../../../src/state/storage.js";
import { Type } from "../../../src/wire/codes.js";
import { decodeRrsig } from "../../../src/wire/rdata/values.js";
import { folderWith, writeFiles } from "../../support/cli.js";
import { buildFiles, linesOf, problemsIn, ZONE_HEAD } from "../../support/projects.js";
import { DAY, signingServer, zoneFile } from "../../support/signing.js";

const AGENT = 'a A 192.0.2.1\n_agent.a 60 SVCB 1 a alpn=h2 key65480="v1"\n';
const TEMPLATE = `${AGENT}_agent.a TXT "v=1;kid=k1"\n`;
const listed = (entry = "") => ({ "c.yaml": `zones: [{ file: t.zone, ${entry} }]` });
const identityIn = (snapshot) =>
  linesOf(snapshot)
    .find((line) => /^_agent\.a\S+ \d+ TXT "v=1;/.test(line))
    ?.replaceAll('" "', "");

describe("an agent", () => {
  test.each([
    ["a template", TEMPLATE, "", true],
    ["a template", TEMPLATE, "dnssec: true", true],
    ["SVCB records alone", AGENT, "dnssec: true", true],
    ["SVCB records alone", AGENT, "", false],
    ["another scheme's TXT record", `${AGENT}_agent.a TXT "v=aid1"`, "dnssec: true", false],
  ])("with %s in a listed zone (%#)", async (_, records, entry, isSigned) => {
    const snapshot = await buildFiles({ ...listed(entry), "t.zone": ZONE_HEAD + records });
    expect([/;sig=.*;svcb-digest=/.test(identityIn(snapshot) ?? ""), snapshot.web.has("a.t.example")]).toEqual([
      isSigned,
      isSigned,
    ]);
  });

  test("that is signed with another's key is left alone, and one with ours follows its SVCB records", async () => {
    const [storage, sign] = [
      memoryStorage(),
      (records, options) => buildFiles({ "t.zone": ZONE_HEAD + records }, { bareZones: "sign", ...options }),
    ];
    const signed = identityIn(await sign(TEMPLATE, { storage }));
    const written = `${AGENT}${signed.replace(/"(.{200})/, '"$1" "')}\n`;
    const foreign = await sign(written);
    expect([identityIn(foreign), foreign.web.size]).toEqual([signed, 0]);
    const edited = identityIn(await sign(written.replace('"v1"', '"v2"'), { storage }));
    // printf '1 a.t.example key1=h2 key65480="v2"' | openssl sha256 -binary | base64
    expect(edited).toContain("svcb-digest=NsaY7zb0Z82C0vCkaQ1nA8Ujf0qusPfK6uqjk1rnYeg=");
  });

  test("takes its descriptor's digest from www/, and a wrong field is not signed", async () => {
    const withFields = (fields) => ({
      ...listed(),
      "t.zone": `${ZONE_HEAD}${AGENT}_agent.a TXT "v=1;kid=k1;${fields}"`,
      "www/a.t.example/card": '{ "a": 1 }',
    });
    const snapshot = await buildFiles(withFields("agent-desc=https://a.t.example/card"));
    // printf '{"a":1}' | openssl sha256 -binary | base64
    expect(identityIn(snapshot)).toContain("agent-desc-sha256=AVq9f1zFei3ZS3WQ8ErYCEJzkF7jPsXOvq5iJ2qX+GI=");
    expect(snapshot.web.get("a.t.example").get("/card").contentType).toMatch(/^application\/json/);
    expect(await problemsIn(withFields("agent-desc=/card"))).toEqual([
      expect.stringMatching(/t\.zone:7: error: agent-desc is not an absolute URI/),
    ]);
  });
});

test("an instance without its DNS-SD records draws warnings, whose lines mend it", async () => {
  const zone = `${ZONE_HEAD}dns A 192.0.2.1\nOffice._dot._tcp SVCB 1 dns alpn=dot port=8853 adn=dns.t.example\n`;
  const lines = (await problemsIn({ "t.zone": zone })).map((problem) => problem.split("fix: add: ")[1]);
  expect(lines).toEqual([
    "_dot._tcp.t.example. 300 PTR Office._dot._tcp.t.example.",
    "Office._dot._tcp.t.example. 300 SRV 0 0 8853 dns.t.example.",
    'Office._dot._tcp.t.example. 300 TXT ""',
  ]);
  expect(await problemsIn({ "t.zone": zone + lines.join("\n") })).toEqual([]);
});

test("a running server completes templates as they are edited, and a broken one is the zone's failure", async () => {
  const folder = folderWith({ "t.zone": ZONE_HEAD + TEMPLATE });
  const open = (signsBareZones) =>
    new Builder({
      sources: { paths: [folder] },
      overrides: {},
      storage: folderStorage(join(folder, ".zonecast")),
      clock: systemClock,
      failsAlone: "always",
      signsBareZones,
    });
  let builder = open(true);
  const edit = (records) => {
    writeFiles(folder, { "t.zone": ZONE_HEAD + records });
    return builder.load({});
  };
  const first = identityIn(await edit(TEMPLATE));
  const second = identityIn(await edit(TEMPLATE.replace('"v1"', '"v2"')));
  expect([
    first.includes("NsaY7zb0Z82C0vCkaQ1nA8Ujf0qusPfK6uqjk1rnYeg="),
    second.includes("NsaY7zb0Z82C0vCkaQ1nA8Ujf0qusPfK6uqjk1rnYeg="),
  ]).toEqual([false, true]);
  await builder.close();
  // Without the flag, the state folder says that the zone is signed.
  builder = open(false);
  const held = await edit(TEMPLATE.replace("kid=k1", "kid=k1;agent-desc=/card"));
  expect([identityIn(held), held.zones[0].zone.isSigned, held.failures]).toEqual([
    second,
    true,
    [expect.objectContaining({ kind: "zone", isHeld: true })],
  ]);
  expect((await edit("")).web.size).toBe(0);
  await builder.close();
});

test("no signature outlasts `signature-lifetime`, also when that is set later, and each is renewed in time", async () => {
  const config = (lifetime) => ({
    "zonecast.yaml": `zones: [{ name: t.example, file: zone, dnssec: { ${lifetime} } }]`,
  });
  const server = signingServer({ ...config(""), zone: zoneFile("www A 192.0.2.1") });
  await server.load();
  server.edit(config("signature-lifetime: 4d"));
  await server.load();
  for (let step = 0; step < 12; step++) {
    const signatures = [...server.zone("t.example").zone.records()].filter(({ type }) => type === Type.RRSIG);
    const left = signatures.map(({ rdata }) => decodeRrsig(rdata).expiration - server.now);
    expect([Math.min(...left) >= 2 * DAY, Math.max(...left) <= 4 * DAY]).toEqual([true, true]);
    await server.refresh();
  }
});
