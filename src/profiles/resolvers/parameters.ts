// A resolver's connection parameters in their two forms: SvcParams (section 4.4) and TXT pairs (section 4.3).
import { UserError } from "../../common/problems.js";
import type { CodePoints } from "../../wire/codes.js";
import { SvcKey, type SvcParams } from "../../wire/rdata/svcb.js";
import { alpnOf, alpnValue, portValue, textOf } from "../binding.js";
import type { TxtPairs } from "../dns-sd.js";
import { dohPathOf, dohTemplate } from "./transports.js";

export interface ConnectionParameters {
  readonly alpn?: readonly string[];
  /** Without template variables. */
  readonly path?: string;
  /** Without the final dot. */
  readonly adn?: string;
  /** Upper-case hex. */
  readonly fingerprint?: string;
}

export function isFingerprint(text: string): boolean {
  return /^[0-9A-F]{64}$/.test(text);
}

export function parseFingerprint(written: string): string {
  // OpenSSL and browsers show it with colons or spaces.
  const hex = written.replace(/[: ]/g, "").toUpperCase();
  if (isFingerprint(hex)) return hex;
  const cause = /^[0-9A-F]*$/.test(hex) ? `has ${hex.length} hex digits, not 64` : "is not hexadecimal";
  throw new UserError(`the fingerprint ${cause}`, "give SHA-256 over the DER certificate, or `certificate: FILE`");
}

export function toSvcParams(
  { alpn, path, adn, fingerprint }: ConnectionParameters,
  port: number,
  codePoints: CodePoints,
): Map<number, Uint8Array> {
  const params = new Map<number, Uint8Array>([[SvcKey.port, portValue(port)]]);
  if (alpn) params.set(SvcKey.alpn, alpnValue(alpn));
  if (path) params.set(SvcKey.dohpath, Buffer.from(dohTemplate(path)));
  if (adn) params.set(codePoints.adn, Buffer.from(adn));
  if (fingerprint) params.set(codePoints.fpSha256, Buffer.from(fingerprint, "hex"));
  return params;
}

export function fromSvcParams(params: SvcParams, codePoints: CodePoints): ConnectionParameters {
  const template = textOf(params, SvcKey.dohpath);
  const fingerprint = params.get(codePoints.fpSha256);
  return {
    alpn: alpnOf(params),
    path: template && dohPathOf(template),
    adn: normalAdn(textOf(params, codePoints.adn)),
    fingerprint: fingerprint && Buffer.from(fingerprint).toString("hex").toUpperCase(),
  };
}

export function toTxtPairs({ alpn, path, adn, fingerprint }: ConnectionParameters, priority: number): TxtPairs {
  const pairs = { path, alpn: alpn?.join(","), pri: String(priority), adn, fp_sha256: fingerprint };
  return new Map(Object.entries(pairs).filter(([, value]) => value !== undefined));
}

export function fromTxtPairs(pairs: TxtPairs): ConnectionParameters {
  const path = pairs.get("path");
  return {
    alpn: pairs.get("alpn")?.split(","),
    path: path && dohPathOf(path),
    adn: normalAdn(pairs.get("adn")),
    fingerprint: pairs.get("fp_sha256")?.toUpperCase(),
  };
}

function normalAdn(adn: string | undefined): string | undefined {
  return adn?.toLowerCase().replace(/\.$/, "") || undefined;
}

/** What a QR code carries for out-of-band trust (section 6.2): the TXT pairs that authenticate the resolver. */
export function trustText({ adn, fingerprint }: ConnectionParameters): string {
  return [adn && `adn=${adn}`, fingerprint && `fp_sha256=${fingerprint}`].filter(Boolean).join(";");
}
