import { existsSync, readFileSync } from "node:fs";
import tls from "node:tls";
import { patch, type Undo } from "./patch.js";

/** Adds a CA to the roots of each TLS client that names none of its own. Node 20 has no function for that. */
export function trust(ca: string): Undo {
  const { createSecureContext } = tls;
  // A context that is given one more root starts again from Node's own, without these.
  const { NODE_EXTRA_CA_CERTS: extraFile = "" } = process.env;
  const roots = existsSync(extraFile) ? [ca, readFileSync(extraFile, "utf8")] : [ca];
  return patch(tls, "createSecureContext", (options) => {
    const secure = createSecureContext(options);
    for (const pem of options?.ca ? [] : roots) secure.context.addCACert(pem);
    return secure;
  });
}
