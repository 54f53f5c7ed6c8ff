import type { Failure } from "../build/snapshot.js";

const SUBJECTS: Readonly<Record<Failure["kind"], string>> = {
  zone: "the zone",
  configuration: "the configuration",
  declaration: "the declaration at",
  certificate: "the certificate at",
  key: "the key at",
  state: "the state folder",
};

/** One sentence, without its errors. */
export function describePartFailure({ kind, name, isHeld, isRenewal }: Failure): string {
  const subject = `${SUBJECTS[kind]} ${name}`;
  if (kind === "state") return `${subject} cannot be used, and the zones are served as they are`;
  if (isRenewal)
    return `${subject} cannot be signed again, and ${isHeld ? "is served while its signatures last" : "answers SERVFAIL"}`;
  if (isHeld) return `${subject} has failed, and its last good version stays in service`;
  return `${subject} has failed, and ${kind === "zone" ? "answers SERVFAIL" : "what is wrong is left out"}`;
}
