// The authenticity object (section 3 of the draft), as JCS JSON.
import { canonicalJson } from "../../common/canonical-json.js";
import { Fault } from "../../common/problems.js";
import { type Attestation, signatureFault } from "../../keys/signatures.js";
import type { Signer } from "../../keys/signers.js";

export interface ResolverIdentity {
  readonly "resolver-id": string;
  readonly "resolver-name": string;
  readonly operator: string;
  /** Sorted, so that their order cannot tell clients apart (section 7). */
  readonly endpoints: readonly string[];
  readonly alpn: readonly string[];
}

export interface AuthenticityObject extends ResolverIdentity {
  readonly attestation: Attestation;
}

type FieldTests = Readonly<Record<string, (value: unknown) => boolean>>;

const isText = (value: unknown): boolean => typeof value === "string";
const isTextList = (value: unknown): boolean => Array.isArray(value) && value.every(isText);

const FIELDS: FieldTests = {
  "resolver-id": isText,
  "resolver-name": isText,
  operator: isText,
  endpoints: isTextList,
  alpn: isTextList,
  attestation: (value) => shapeFault(value, { alg: isText, pk: isText, sig: isText }) === undefined,
};

const REMEDY = "declare the resolver under `odar`, and zonecast writes and signs the object";

/** The signature covers the JCS form: joining the fields, as the draft sketches it, would let bytes move between them. */
export function attest<Content extends object>(content: Content, signer: Signer): string {
  const attestation = { alg: signer.algorithm, pk: signer.publicKey, sig: signer.sign(canonicalJson(content)) };
  return canonicalJson({ ...content, attestation });
}

export function looksLikeObject(text: string): boolean {
  return text.startsWith("{") && text.includes('"resolver-id"');
}

/** Throws a Fault unless the text is a well-formed object whose attestation verifies under its own key. */
export function verifyObject(text: string): AuthenticityObject {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new Fault("the ODAR object is not JSON", REMEDY);
  }
  // Section 8: an object with unrecognized fields is ignored.
  const badShape = shapeFault(value, FIELDS);
  if (badShape) throw new Fault(`the ODAR object ${badShape}`, REMEDY);
  if (canonicalJson(value) !== text) throw new Fault("the ODAR object is not in canonical form (RFC 8785)", REMEDY);
  const object = value as AuthenticityObject;
  const { attestation, ...content } = object;
  const badSignature = signatureFault(canonicalJson(content), attestation);
  if (badSignature) throw new Fault(`the ODAR attestation is bad: ${badSignature}`, REMEDY);
  return object;
}

function shapeFault(value: unknown, tests: FieldTests): string | undefined {
  if (typeof value !== "object" || value === null) return "is not a JSON object";
  const fields = new Map(Object.entries(value));
  const unknown = [...fields.keys()].find((key) => !Object.hasOwn(tests, key));
  if (unknown !== undefined) return `has the unknown field "${unknown}"`;
  const invalid = Object.keys(tests).find((key) => !tests[key](fields.get(key)));
  return invalid && `has no valid "${invalid}"`;
}
