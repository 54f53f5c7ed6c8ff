// Reads TSIG keys. No message here quotes a secret, or any other part of a file that holds one.

import { createSecretKey } from "node:crypto";
import type { Files } from "../../common/files.js";
import { type Problems, UserError } from "../../common/problems.js";
import { toUtf8 } from "../../common/text-encoding.js";
import type { TsigDeclaration } from "../../config/sections/replication.js";
import { decodeBase64 } from "../../keys/signatures.js";
import { parseHostName } from "../../profiles/names.js";
import { formatHost, type Name } from "../../wire/name.js";
import { TSIG_ALGORITHMS, type TsigAlgorithm, type TsigKey } from "../../wire/tsig-exchange.js";
import type { Declared } from "../sources/items.js";
import { filesOf } from "../sources/items.js";

interface WrittenKey {
  readonly name?: Name;
  readonly algorithm?: string;
  readonly secret: string;
}

const MAX_KEY_FILE_BYTES = 2 ** 20;
const SHORTEST_SAFE_SECRET = 16;
const MAKE_A_KEY = "make a key with `tsig-keygen NAME`, or a secret with `openssl rand -base64 32`";

export function readTsigDeclaration(
  declared: Declared<TsigDeclaration>,
  files: Files,
  problems: Problems,
): TsigKey | undefined {
  return problems.attempt(declared.locate([]), () => readTsigKey(declared.value, filesOf(declared, files)));
}

/** Of two keys with one name, the first counts. */
export function addTsigKey(
  keys: Map<Name, TsigKey>,
  { locate }: Declared<unknown>,
  key: TsigKey | undefined,
  problems: Problems,
): void {
  if (!key) return;
  const subject = `the TSIG key ${formatHost(key.name)}`;
  if (keys.has(key.name)) problems.error(locate([]), `${subject} is declared twice`, "keep one of them");
  else keys.set(key.name, key);
  if ((key.secret.symmetricKeySize ?? 0) < SHORTEST_SAFE_SECRET) {
    problems.warning(locate([]), `${subject} has fewer than ${SHORTEST_SAFE_SECRET} bytes`, MAKE_A_KEY);
  }
}

/** Throws a UserError. */
export function readTsigKey(declaration: TsigDeclaration, files: Files): TsigKey {
  const file = declaration["secret-file"];
  const written = file ? readKeyFile(file, declaration.name, files) : { secret: declaration.secret ?? "" };
  const secret = decodeBase64(written.secret.replace(/\s/g, ""));
  if (!secret?.length) {
    throw new UserError(file ? `${file} holds no TSIG secret in Base64` : "the TSIG secret is not Base64", MAKE_A_KEY);
  }
  const name = written.name ?? declaration.name;
  if (!name)
    throw new UserError("the TSIG key has no name", "use a BIND key file, or give the key a `name` under `tsig`");
  const algorithm = algorithmOf(name, written, declaration.algorithm);
  return { name, algorithm, secret: createSecretKey(secret) };
}

function algorithmOf(name: Name, written: WrittenKey, declared: TsigAlgorithm | undefined): TsigAlgorithm {
  if (written.algorithm === undefined) return declared ?? "hmac-sha256";
  const algorithm = TSIG_ALGORITHMS.find((known) => known === written.algorithm?.toLowerCase());
  const subject = `the file gives the TSIG key ${formatHost(name)}`;
  if (!algorithm)
    throw new UserError(`${subject} an unsupported algorithm`, `use one of ${TSIG_ALGORITHMS.join(", ")}`);
  if (declared && declared !== algorithm) {
    throw new UserError(`${subject} the algorithm ${algorithm}, not ${declared}`, "remove `algorithm`");
  }
  return algorithm;
}

function readKeyFile(file: string, wanted: Name | undefined, files: Files): WrittenKey {
  const text = toUtf8(files.read(file, MAX_KEY_FILE_BYTES)).toString();
  const keys = bindKeys(text);
  if (keys.length === 0) return { secret: text };
  const matches = keys.filter(({ name }) => wanted === undefined || name === wanted);
  if (matches.length === 1) return matches[0];
  const names = keys.map(({ name }) => formatHost(name)).join(", ");
  throw new UserError(`${file} holds the TSIG keys ${names}`, "choose one of them by its name");
}

/** The statements `key "NAME" { algorithm NAME; secret "BASE64"; };` that `tsig-keygen` writes. */
function bindKeys(text: string): (WrittenKey & { readonly name: Name })[] {
  const bare = text.replace(/("[^"]*")|\/\*[\s\S]*?\*\/|(?:#|\/\/).*/g, "$1");
  return [...bare.matchAll(/\bkey\s+"?([^\s"{]+)"?\s*\{([^}]*)\}/gi)].map(([, name, body]) => ({
    name: parseHostName(name),
    algorithm: /\balgorithm\s+"?([^\s";]+)/i.exec(body)?.[1],
    secret: /\bsecret\s+"?([^";]*)/i.exec(body)?.[1] ?? "",
  }));
}
