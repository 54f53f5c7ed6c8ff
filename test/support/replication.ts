// TSIG keys and a small zone, for tests of transfers and updates.
import { createHash, createSecretKey } from "node:crypto";
import { overOneConnection } from "../../src/client/connection.js";
import { systemClock } from "../../src/common/clock.js";
import { Class, Opcode, Type } from "../../src/wire/codes.js";
import { parseName } from "../../src/wire/name.js";
import { parseType } from "../../src/wire/rdata/registry.js";
import { readRecords } from "../../src/zone/read.js";

export const secretOf = (name: string) => createHash("sha256").update(name).digest("base64");

/** As `tsig-keygen` writes it. It is also the statement for named.conf. */
export const bindKey = (name: string, algorithm = "hmac-sha256") =>
  `key "${name}" {\n\talgorithm ${algorithm};\n\tsecret "${secretOf(name)}";\n};\n`;

/** The `tsig` list of a configuration. */
export const tsigYaml = (...names: string[]) =>
  `tsig:\n${names.map((name) => `  - { name: ${name}, secret: "${secretOf(name)}" }\n`).join("")}`;

export const ZONE = "$TTL 300\n@ SOA ns admin 1 7200 900 1209600 60\n@ NS ns\nns A 127.0.0.1\n";

const ORIGIN = parseName("example.com");

export const keyOf = (name: string) => ({
  name: parseName(name),
  algorithm: "hmac-sha256" as const,
  secret: createSecretKey(secretOf(name), "base64"),
});

/** RFC 2136 §2.2. */
const RCODES = "NOERROR FORMERR SERVFAIL NXDOMAIN NOTIMP REFUSED YXDOMAIN YXRRSET NXRRSET NOTAUTH NOTZONE".split(" ");

/** The section, the class with data and the class without (RFC 2136 §2.4, §2.5). */
const VERBS = {
  need: ["answers", Class.IN, Class.ANY],
  lack: ["answers", Class.NONE, Class.NONE],
  add: ["authorities", Class.IN, Class.IN],
  delete: ["authorities", Class.NONE, Class.ANY],
};

/** An update of example.com from lines such as `need www A`, `add www 60 A 198.51.100.1` and `delete www`. */
export const updateMessage = (...lines: string[]) => updateOf(ORIGIN, lines);

export function updateOf(origin, lines: string[]) {
  const questions = [{ name: origin, type: Type.SOA, class: Class.IN }];
  const message = { opcode: Opcode.UPDATE, questions, answers: [], authorities: [] };
  for (const line of lines) {
    const [verb, owner, type = "ANY", ...data] = line.split(" ");
    const [section, withData, without] = VERBS[verb];
    const options = { origin, defaultTtl: verb === "add" ? 300 : 0 };
    message[section].push(
      data.length > 0
        ? { ...readRecords(line.slice(verb.length + 1), options)[0], class: withData }
        : {
            name: owner === "@" ? origin : parseName(owner, origin),
            type: parseType(type),
            class: without,
            ttl: 0,
            rdata: new Uint8Array(),
          },
    );
  }
  return message;
}

/** Gives the name of the reply's response code. */
export async function sendSigned(port: number, key: string, message) {
  const signing = { key: keyOf(key), clock: systemClock };
  return RCODES[(await overOneConnection({ address: "127.0.0.1", port }, signing, (ask) => ask(message))).rcode];
}

export const updaterOf =
  (port: number, key: string) =>
  (...lines: string[]) =>
    sendSigned(port, key, updateMessage(...lines));
