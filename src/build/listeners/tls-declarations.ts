import { createSecureContext } from "node:tls";
import type { Problems } from "../../common/problems.js";
import { UserError } from "../../common/problems.js";
import type { TlsDeclaration } from "../../config/schema.js";
import { readCredentials } from "../../keys/certificates.js";
import type { Credentials } from "../../keys/credentials.js";
import { tlsOptions } from "../../keys/tls-options.js";
import type { Declared } from "../sources/project.js";

export async function readTlsDeclarations(
  declarations: readonly Declared<TlsDeclaration>[],
  problems: Problems,
): Promise<Credentials[]> {
  const found: Credentials[] = [];
  for (const { value, files, locate } of declarations) {
    try {
      const credentials = await readCredentials(files, { ...value, passwordFile: value["password-file"] });
      if (credentials.chain.length === 0) throw new UserError(`${value.key} holds no certificate`, "add `certificate`");
      requireUsable(credentials, value.key);
      found.push(credentials);
    } catch (thrown) {
      problems.fault(locate([]), thrown);
    }
  }
  return found;
}

/** OpenSSL reads keys that it will not serve with, such as short RSA ones. */
function requireUsable(credentials: Credentials, file: string): void {
  try {
    createSecureContext(tlsOptions(credentials));
  } catch (thrown) {
    const { reason, message } = thrown as Error & { reason?: string };
    throw new UserError(`TLS cannot use ${file}: ${reason ?? message}`, "use a P-256 key, or RSA of 2048 bits or more");
  }
}
