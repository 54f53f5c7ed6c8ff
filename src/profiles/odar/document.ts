// What ODAR's objects, revocations and index have in common: JCS JSON with a fixed set of fields, perhaps signed.

import { canonicalJson } from "../../common/canonical-json.js";
import { formatTime } from "../../common/clock.js";
import { UserError } from "../../common/problems.js";
import { type Attestation, signatureProblem } from "../../keys/signatures.js";
import type { Signer } from "../../keys/signers.js";
import type { Validity } from "../publisher.js";
import { parseTime } from "./time.js";

type Test = (value: unknown) => boolean;
export type Shape = Readonly<Record<string, Test>>;

export interface Attested {
  readonly attestation: Attestation;
}

/** RFC 3339 times. */
export interface Dated {
  readonly issued: string;
  readonly expires: string;
}

export const isText: Test = (value) => typeof value === "string";
export const isTime: Test = (value) => typeof value === "string" && parseTime(value) !== undefined;

export function isListOf(test: Test): Test {
  return (value) => Array.isArray(value) && value.every(test);
}

export function hasShape(shape: Shape): Test {
  return (value) => shapeProblem(value, shape) === undefined;
}

export const DATED: Shape = { issued: isTime, expires: isTime };

const ATTESTED: Shape = { attestation: hasShape({ alg: isText, pk: isText, sig: isText }) };
const REMEDY = "declare the resolver under `odar`, and zonecast writes it";

export function datesOf({ issued, expires }: Validity): Dated {
  return { issued: formatTime(issued), expires: formatTime(expires) };
}

/** The signature covers the JCS form: joining the fields, as the draft sketches it, would let bytes move between them. */
export function attest(content: object, signer: Signer): string {
  const attestation = { alg: signer.algorithm, pk: signer.publicKey, sig: signer.sign(canonicalJson(content)) };
  return canonicalJson({ ...content, attestation });
}

/** Throws a UserError unless the text is canonical and has exactly these fields. `kind` names it in messages. */
export function readDocument<Document>(kind: string, text: string, shape: Shape): Document {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new UserError(`the ODAR ${kind} is not JSON`, REMEDY);
  }
  // Section 8: an object with unrecognized fields is ignored.
  const badShape = shapeProblem(value, shape);
  if (badShape) throw new UserError(`the ODAR ${kind} ${badShape}`, REMEDY);
  if (canonicalJson(value) !== text)
    throw new UserError(`the ODAR ${kind} is not in canonical form (RFC 8785)`, REMEDY);
  return value as Document;
}

/** As `readDocument`, and the attestation must verify under its own key. Whose key that is, the caller must judge. */
export function readAttested<Document extends Attested>(kind: string, text: string, shape: Shape): Document {
  const document = readDocument<Document>(kind, text, { ...shape, ...ATTESTED });
  const { attestation, ...content } = document;
  const badSignature = signatureProblem(canonicalJson(content), attestation);
  if (badSignature) throw new UserError(`the attestation of the ODAR ${kind} is bad: ${badSignature}`, REMEDY);
  return document;
}

function shapeProblem(value: unknown, shape: Shape): string | undefined {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return "is not a JSON object";
  const fields = new Map(Object.entries(value));
  const unknown = [...fields.keys()].find((key) => !Object.hasOwn(shape, key));
  if (unknown !== undefined) return `has the unknown field "${unknown}"`;
  const invalid = Object.keys(shape).find((key) => !shape[key](fields.get(key)));
  return invalid && `has no valid "${invalid}"`;
}
