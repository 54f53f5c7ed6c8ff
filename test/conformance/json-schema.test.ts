import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { jsonSchemaText } from "../../src/config/json-schema.js";
import { SHARED } from "../support/cli.js";
import { editorFor } from "../support/json-schema.js";

test("the acceptance configuration fits the JSON Schema", async () => {
  const faultsIn = editorFor(JSON.parse(await jsonSchemaText()));
  expect(faultsIn(readFileSync(join(SHARED, "acceptance", "zonecast.yaml"), "utf8"))).toEqual([]);
});
