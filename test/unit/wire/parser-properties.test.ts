import fc from "fast-check";
import { test } from "vitest";
import { PROPERTIES } from "../../fuzz/properties.js";

test.each(Object.entries<fc.IProperty<unknown[]>>(PROPERTIES))("%s", (_title, property) => {
  fc.assert(property, { seed: 1035, numRuns: 1500 });
});
