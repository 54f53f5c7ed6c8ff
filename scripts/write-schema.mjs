// Writes the JSON Schema that the package ships as `zonecast/schema.json`. Every build runs it after the compiler.
import { writeFileSync } from "node:fs";
import { jsonSchemaText } from "../dist/config/json-schema.js";

writeFileSync(new URL("../dist/schema.json", import.meta.url), await jsonSchemaText());
