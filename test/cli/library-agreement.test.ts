import { join } from "node:path";
import { expect, test } from "vitest";
import { buildZones, signZones } from "../../src/index.js";
import { filesIn, folderWith, zonecast } from "../support/cli.js";
import { EVERY_PROFILE } from "../support/fixtures.js";
import { ZONE_HEAD } from "../support/projects.js";

test("buildZones gives what `print` prints, and writes nothing", async () => {
  const folder = folderWith({ "t.zone": `${ZONE_HEAD}www A 198.51.100.1` });
  const { zones, mdns, web } = await buildZones({ paths: [folder], state: join(folder, "state") });
  expect([zones, mdns, web]).toMatchObject([[{ name: "t.example", ds: undefined }], undefined, []]);
  expect(zones[0].text).toBe((await zonecast(["print", folder])).stdout);
  const config = { ...EVERY_PROFILE, services: [{ name: "S", type: "_http._tcp", host: "h.local", port: 80 }] };
  expect((await buildZones({ config, state: join(folder, "state") })).mdns).toContain("SRV 0 0 80 h.local.");
  expect(Object.keys(filesIn(folder))).toEqual(["t.zone"]);
});

test("signZones gives what `sign` writes from the same state", async () => {
  const folder = folderWith({ "t.zone": `${ZONE_HEAD}a A 198.51.100.1\n_agent.a SVCB 1 a port=443` });
  const { zones, web } = await signZones({ paths: [join(folder, "t.zone")], state: join(folder, "state") });
  await zonecast(["sign", "t.zone", "--state", "state"], folder);
  expect(filesIn(join(folder, "out"))).toEqual({
    "zones/t.example.zone": zones[0].text,
    "ds/t.example.ds": zones[0].ds,
    [`www/${web[0].host}${web[0].path}`]: Buffer.from(web[0].body).toString(),
  });
  expect(zones[0].signaturesExpire.getTime()).toBeGreaterThan(Date.now());
});
