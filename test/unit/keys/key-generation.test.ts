import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test } from "vitest";
import { ROOT, run } from "../../support/cli.js";

// A small young generation makes it likely that a collection falls where Node 20 would hang.
test("making thousands of zone keys does not hang", async () => {
  const url = (path) => JSON.stringify(pathToFileURL(join(ROOT, "dist", path)));
  const script = `
    import { generateZoneKey, publicKeyField } from ${url("dnssec/key-algorithms.js")};
    import { generateKey } from ${url("keys/signatures.js")};
    const keys = Array.from({ length: 3000 }, () => publicKeyField(generateZoneKey(13, generateKey, "")).toString("hex"));
    console.log(new Set(keys).size);`;
  const args = ["--max-semi-space-size=1", "--input-type=module", "--eval", script];
  expect((await run(process.execPath, args, { timeout: 25_000 })).stdout).toBe("3000\n");
});
