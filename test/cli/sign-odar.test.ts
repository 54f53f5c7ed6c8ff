import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { filesIn, folderWith, zonecast } from "../support/cli.js";
import { DECLARATION, signedZone } from "../support/odar.js";

const REVERSE = "100.51.198.in-addr.arpa";
const INDEX = "/.well-known/odar/index.json";

test("`sign` prints the keys, and writes the same files a second later", async () => {
  const key = { algorithm: "ES256" };
  const config = { zones: [signedZone(REVERSE)], odar: [{ ...DECLARATION, key, ipfs: { key } }] };
  const folder = folderWith({ "zonecast.yaml": JSON.stringify(config) });
  const { stdout } = await zonecast(["sign", "--out", "a"], folder);
  const files = filesIn(join(folder, "a"));
  const { attestation, issued } = JSON.parse(files[`www/dns.example.com${INDEX}`]);
  expect(stdout).toContain(attestation.pk);
  await vi.waitUntil(() => Date.now() >= Date.parse(issued) + 1000, 20_000);
  await zonecast(["sign", "--out", "b"], folder);
  expect(filesIn(join(folder, "b"))).toEqual(files);
});
