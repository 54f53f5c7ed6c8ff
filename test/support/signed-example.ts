// One zone, as ldns and BIND signed it. signed-example/sign makes the files.

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Authority } from "../../src/authority/authority.js";
import { readBindKey } from "../../src/dnssec/bind-keys.js";
import { signZone } from "../../src/dnssec/sign-zone.js";
import { readTrustAnchors } from "../../src/dnssec/validate/anchors.js";
import { openZoneKey, storeZoneKey } from "../../src/dnssec/zone-key.js";
import { KeyStore } from "../../src/keys/key-store.js";
import { State } from "../../src/state/state.js";
import { memoryStorage } from "../../src/state/storage.js";
import { decodeMessage } from "../../src/wire/message-codec.js";
import { formatName, parseName } from "../../src/wire/name.js";
import { formatType } from "../../src/wire/rdata/registry.js";
import { dataOf, edns, queryFor, zoneOf } from "./answers.js";
import { memoryFiles } from "./zone-text.js";

export const NOW = Date.UTC(2030, 0, 1);
/** RFC 8080 §6.1, the first key. */
export const ED25519_KEY = {
  secret: "ODIyNjAzODQ2MjgwODAxMjI2NDUxOTAyMDQxNDIyNjI=",
  dnskey: "257 3 15 l02Woi0iS8Aa25FQkUd9RMzZHJpBoRQwAQEX1SxZJA4=",
};

export const exampleText = (file) => readFileSync(join(import.meta.dirname, "signed-example", file), "utf8");
export const signedExample = (kind) => zoneOf("example.", exampleText(`${kind}.signed`));
export const anchorFor = (origin) => readTrustAnchors(`${origin} DNSKEY ${ED25519_KEY.dnskey}`, "anchor");

/** A key as BIND's files give it. */
export function keyPairOf(origin, { secret, dnskey }) {
  const files = memoryFiles({ "k.key": `${origin} IN DNSKEY ${dnskey}`, "k.private": `PrivateKey: ${secret}` });
  return readBindKey("k", parseName(origin), files);
}

export async function exampleKey(origin) {
  const store = new KeyStore(new State(memoryStorage()), NOW);
  const record = storeZoneKey(store, origin, "csk", await keyPairOf(origin, ED25519_KEY));
  return openZoneKey(store, origin, record, { isPublished: true, signsKeys: true, signsZone: true, wantsDs: true });
}

/** zonecast's own signing of a zone, under that Ed25519 key. */
export async function signText(origin, text, options = {}) {
  const keys = [await exampleKey(origin)];
  return signZone(zoneOf(origin, `${text}\n@ 3600 DNSKEY ${ED25519_KEY.dnskey}`), {
    keys,
    now: NOW / 1000,
    ...options,
  });
}

/** Asks the zones with DO. `alter` stands for an attacker on the path. */
export function askingZones(zones, alter = (reply, _question, _ask) => reply) {
  const authority = new Authority(dataOf(...zones));
  const ask = (question) =>
    decodeMessage(authority.respond(queryFor(question, { edns: edns({ dnssecOk: true }) }), "tcp"));
  return (name, type) => {
    const question = `${formatName(name)} ${formatType(type)}`;
    return alter(ask(question), question, ask);
  };
}
