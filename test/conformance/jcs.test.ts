import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { canonicalJson } from "../../src/common/canonical-json.js";
import { descriptorDigest } from "../../src/profiles/agents/descriptor.js";
import { SHARED } from "../support/cli.js";

const data = (...path) => readFileSync(join(SHARED, "data", "jcs", ...path));

test.each(readdirSync(join(SHARED, "data", "jcs", "input")))(
  "the descriptor %s is hashed in canonical form",
  (name) => {
    const expected = Buffer.from(data("outhex", name.replace(".json", ".txt")).toString().replace(/\s/g, ""), "hex");
    expect(canonicalJson(JSON.parse(data("input", name).toString()))).toBe(data("output", name).toString());
    expect(descriptorDigest(data("input", name), "application/json")).toBe(
      createHash("sha256").update(expected).digest("base64"),
    );
  },
);

test.each(JSON.parse(data("rfc8785-numbers.json").toString()))(
  "RFC 8785 Appendix B: $ieee754_hex",
  ({ ieee754_hex, json }) => {
    const serialize = () => canonicalJson(Buffer.from(ieee754_hex, "hex").readDoubleBE());
    if (json) expect(serialize()).toBe(json);
    else expect(serialize).toThrow(/no canonical form/);
  },
);
