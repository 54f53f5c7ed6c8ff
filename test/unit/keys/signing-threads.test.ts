import { generateKeyPairSync, verify } from "node:crypto";
import { expect, onTestFinished, test } from "vitest";
// A thread runs compiled code.
import { SigningThreads } from "../../../dist/keys/signing-threads.js";

const { privateKey, publicKey } = generateKeyPairSync("ec", { namedCurve: "P-256" });
const dsaEncoding = "ieee-p1363";

function startThreads() {
  const threads = new SigningThreads(2);
  onTestFinished(() => threads.close());
  return (messages, hash = "sha256") => threads.sign({ hash, key: { key: privateKey, dsaEncoding }, messages });
}

test("each message of each batch gets its own signature", async () => {
  const sign = startThreads();
  const batches = [3, 0, 40, 1, 7].map((count) =>
    Array.from({ length: count }, (_, size) => Buffer.alloc(size, count)),
  );
  const signatures = (await Promise.all(batches.map((batch) => sign(batch)))).flat();
  const isSigned = (data, index) => verify("sha256", data, { key: publicKey, dsaEncoding }, signatures[index]);
  expect(batches.flat().map(isSigned)).toEqual(new Array(51).fill(true));
});

test("a thread that fails says so, and is replaced", async () => {
  const sign = startThreads();
  await expect(sign([Buffer.of(1)], "no-such-hash")).rejects.toThrow(/digest/i);
  expect(await sign([Buffer.of(1)])).toHaveLength(1);
});
