// FUZZ_SECONDS (600) bounds the whole run. FUZZ_SEED (the time) makes it repeatable.
import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { test } from "vitest";
import { PROPERTIES } from "./properties.js";

const BATCH = 2000;
const firstSeed = Number(process.env.FUZZ_SEED ?? Date.now() % 2 ** 30);
const properties = Object.entries<fc.IProperty<unknown[]>>(PROPERTIES);
const milliseconds = (1000 * Number(process.env.FUZZ_SECONDS ?? 600)) / properties.length;

for (const [title, property] of properties) {
  test(title, async () => {
    const deadline = performance.now() + milliseconds;
    let seed = firstSeed;
    do {
      fc.assert(property, { seed: seed++, numRuns: BATCH });
      await setImmediate();
    } while (performance.now() < deadline);
    console.log(`${(seed - firstSeed) * BATCH} inputs from FUZZ_SEED=${firstSeed}`);
  });
}
