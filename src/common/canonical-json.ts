import canonicalize from "canonicalize";
import { UserError } from "./problems.js";

/** The JSON Canonicalization Scheme of RFC 8785. */
export function canonicalJson(value: unknown): string {
  try {
    return String(canonicalize(value));
  } catch (thrown) {
    const reason = thrown instanceof RangeError ? "it is nested too deeply" : (thrown as Error).message;
    throw new UserError(`the JSON has no canonical form: ${reason}`, "keep to the I-JSON subset (RFC 7493)");
  }
}
