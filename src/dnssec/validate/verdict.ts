/** RFC 4033 §5. `unchecked` is its "indeterminate": no trust anchor could be applied. */
export type Security = "secure" | "insecure" | "unchecked" | "bogus";

export interface Verdict {
  readonly security: Security;
  /** Why it is not secure. */
  readonly reason?: string;
}

export const SECURE: Verdict = { security: "secure" };

const STRONGEST_FIRST: readonly Security[] = ["secure", "insecure", "unchecked", "bogus"];

/** A chain is as strong as its weakest link. */
export function weaker(a: Verdict, b: Verdict): Verdict {
  return STRONGEST_FIRST.indexOf(b.security) > STRONGEST_FIRST.indexOf(a.security) ? b : a;
}

/** Ends a validation. The message is the verdict's reason. */
export class Bogus extends Error {}
