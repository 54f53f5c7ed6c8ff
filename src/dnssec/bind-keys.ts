// Key pairs as dnssec-keygen and ldns-keygen write them: K<zone>+<algorithm>+<tag>.key and .private.
import { createPrivateKey, type JsonWebKey, type KeyObject } from "node:crypto";
import type { Files } from "../common/files.js";
import { InputError, UserError } from "../common/problems.js";
import { toUtf8 } from "../common/text-encoding.js";
import { Type } from "../wire/codes.js";
import { formatName, type Name, namesEqual } from "../wire/name.js";
import { type Dnskey, decodeDnskey } from "../wire/rdata/values.js";
import { readRecords } from "../zone/read.js";
import { DnskeyFlag } from "./canonical.js";
import { ED25519, KEY_ALGORITHMS } from "./key-algorithms.js";
import { verifiesUnder } from "./validate/algorithms.js";
import { type KeyPair, signing } from "./zone-key.js";

export interface BindKey extends KeyPair {
  /** Seconds since 1970: when BIND takes the key out of the zone. */
  readonly deleted?: number;
}

type Fields = ReadonlyMap<string, string>;

const MAX_KEY_FILE_BYTES = 2 ** 20;
const RSA_FIELDS = {
  n: "Modulus",
  e: "PublicExponent",
  d: "PrivateExponent",
  p: "Prime1",
  q: "Prime2",
  dp: "Exponent1",
  dq: "Exponent2",
  qi: "Coefficient",
};

/** Any of a key's files, or their name without an ending, stands for the pair. */
export function bindKeyStem(path: string): string {
  return path.replace(/\.(key|private|state|ds)$/, "");
}

export async function readBindKey(stem: string, origin: Name, files: Files): Promise<BindKey> {
  const read = (path: string): string => toUtf8(files.read(path, MAX_KEY_FILE_BYTES)).toString();
  const dnskey = parsePublicFile(`${stem}.key`, read(`${stem}.key`), origin);
  const lines = read(`${stem}.private`).matchAll(/^([\w-]+):[ \t]*(\S+)/gm);
  const fields = new Map([...lines].map(([, name, value]) => [name, value]));
  if (!fields.has("PrivateKey") && !fields.has(RSA_FIELDS.d)) {
    throw new UserError(
      `${stem}.private holds no private key`,
      "use the file that dnssec-keygen wrote; HSMs cannot be used",
    );
  }
  const privateKey = await matchingPrivateKey(decodeDnskey(dnskey), fields);
  if (!privateKey) {
    throw new UserError(
      `${stem}.private is not the private half of ${stem}.key`,
      "copy both files from the signer again",
    );
  }
  return { dnskey, privateKey, deleted: parseTime(fields.get("Delete")) };
}

function parsePublicFile(file: string, text: string, origin: Name): Uint8Array {
  const records = parseRecords(text);
  if (records.length !== 1 || records[0].type !== Type.DNSKEY) {
    throw new UserError(`${file} does not hold one DNSKEY record`, "name a K*.key file, as dnssec-keygen writes it");
  }
  const [{ name, rdata }] = records;
  if (!namesEqual(name, origin)) {
    throw new UserError(`${file} is a key of ${formatName(name)}, not of ${formatName(origin)}`, "leave it out");
  }
  const { flags, algorithm } = decodeDnskey(rdata);
  if (flags & DnskeyFlag.REVOKE || !(flags & DnskeyFlag.ZONE)) {
    throw new UserError(`${file} is revoked, or not a zone key`, "leave it out");
  }
  if (!KEY_ALGORITHMS.has(algorithm)) {
    const remedy = `have the present signer roll to one of ${[...KEY_ALGORITHMS.keys()].join(", ")} first`;
    throw new UserError(`zonecast cannot sign with algorithm ${algorithm}, which ${file} has`, remedy);
  }
  return rdata;
}

/** None if the text is not records. The reader's messages would quote it, and a .key file may be a TLS private key. */
function parseRecords(text: string): ReturnType<typeof readRecords> {
  try {
    return readRecords(text, { defaultTtl: 0 });
  } catch (thrown) {
    if (thrown instanceof InputError) return [];
    throw thrown;
  }
}

/** OpenSSL takes halves that do not belong together, so only a signature shows that they do. */
async function matchingPrivateKey(dnskey: Dnskey, fields: Fields): Promise<KeyObject | undefined> {
  try {
    const privateKey = createPrivateKey({ key: asJwk(dnskey, fields), format: "jwk" });
    const signature = await signing(dnskey.algorithm, privateKey)(dnskey.publicKey);
    return verifiesUnder(dnskey, dnskey.publicKey, signature) ? privateKey : undefined;
  } catch {
    return undefined; // The fields are no key of this algorithm.
  }
}

function asJwk({ algorithm, publicKey }: Dnskey, fields: Fields): JsonWebKey {
  const field = (name: string): Buffer => Buffer.from(fields.get(name) ?? "", "base64");
  const text = (bytes: Uint8Array): string => Buffer.from(bytes).toString("base64url");
  const crv = KEY_ALGORITHMS.get(algorithm)?.curve;
  if (!crv) {
    const parts = Object.entries(RSA_FIELDS).map(([member, name]) => [member, text(field(name))]);
    return { kty: "RSA", ...Object.fromEntries(parts) };
  }
  const secret = field("PrivateKey");
  if (algorithm === ED25519) return { kty: "OKP", crv, x: text(publicKey), d: text(secret) };
  // Some writers leave out the number's leading zeros.
  const size = publicKey.length / 2;
  const d = Buffer.concat([Buffer.alloc(size), secret]).subarray(-size);
  return { kty: "EC", crv, x: text(publicKey.subarray(0, size)), y: text(publicKey.subarray(size)), d: text(d) };
}

/** YYYYMMDDHHMMSS in UTC. */
function parseTime(text = ""): number | undefined {
  const parts = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$/.exec(text)?.slice(1).map(Number);
  return parts && Date.UTC(parts[0], parts[1] - 1, ...parts.slice(2)) / 1000;
}
