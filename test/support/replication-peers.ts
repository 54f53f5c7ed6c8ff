// NSD, Knot and BIND as secondaries and as primaries that take updates, and the tools that talk to them. All on loopback.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { folderWith, run } from "./cli.js";
import { startBind, startKnot, startNsd } from "./peers.js";
import { bindKey, secretOf } from "./replication.js";

export const PATIENTLY = { timeout: 60_000, interval: 100 };

/** The value of -y, for dig and nsupdate. */
export const keyFlag = (name: string, secret = secretOf(name)) => ["-y", `hmac-sha256:${name}:${secret}`];

export async function dig(port: number, question: string, ...flags: string[]) {
  return (await run("dig", ["-r", "@127.0.0.1", "-p", `${port}`, "+norec", ...question.split(" "), ...flags])).stdout;
}

/** The answer's values, sorted. */
export async function values(port: number, question: string) {
  return (await dig(port, question, "+short")).split("\n").filter(Boolean).sort();
}

/** The records of a transfer, without its TSIG records. */
export async function transferred(port: number, question: string, ...flags: string[]) {
  const lines = (await dig(port, question, "+noall", "+answer", "+nosplit", ...flags)).split("\n");
  return lines.filter((line) => line && !line.includes("\tTSIG")).map((line) => line.replace(/\s+/g, " "));
}

/** Gives NOERROR, or else what nsupdate printed. */
export async function nsupdate(port: number, zone: string, commands: string, ...flags: string[]) {
  const script = join(folderWith(), "script");
  writeFileSync(script, `server 127.0.0.1 ${port}\nzone ${zone}\n${commands}\nsend\n`);
  const { status, stdout, stderr } = await run("nsupdate", [...flags, script]);
  return status === 0 && stderr === "" ? "NOERROR" : `${stdout}${stderr}`.replace("update failed: ", "").trim();
}

async function untilTestEnds(starting) {
  const peer = await starting;
  onTestFinished(() => peer.stop());
  return peer;
}

const knotKey = (secret) => `key:\n  - id: xfr\n    algorithm: hmac-sha256\n    secret: ${secret}\n`;

const knotSecondary = (primary, secret) => `${knotKey(secret)}
remote:
  - id: primary
    address: 127.0.0.1@${primary}
    key: xfr
acl:
  - id: primary
    key: xfr
    action: [notify, transfer]
`;

/** Each follows example.com from the `primary` port with the key `xfr`, and lets that key transfer its own copy. */
export const SECONDARIES = {
  NSD: (port, primary, secret = secretOf("xfr")) =>
    untilTestEnds(
      startNsd({
        port,
        extra: `server:
  xfrd-reload-timeout: 0
key:
  name: xfr
  algorithm: hmac-sha256
  secret: "${secret}"
zone:
  name: example.com
  allow-notify: 127.0.0.1 xfr
  request-xfr: 127.0.0.1@${primary} xfr
  provide-xfr: 127.0.0.1 xfr`,
      }),
    ),
  Knot: (port, primary, secret = secretOf("xfr")) =>
    untilTestEnds(
      startKnot({
        port,
        extra: `${knotSecondary(primary, secret)}zone:\n  - domain: example.com\n    master: primary\n    acl: primary`,
      }),
    ),
  BIND: (port, primary, secret = secretOf("xfr")) =>
    untilTestEnds(
      startBind({
        port,
        extra: `${bindKey("xfr").replace(secretOf("xfr"), secret)}
zone "example.com" {
  type secondary;
  file "copy";
  primaries port ${primary} { 127.0.0.1 key xfr; };
  allow-transfer { key xfr; };
};`,
      }),
    ),
};

/** Knot, configured with nothing but the catalog zone catalog.invalid. */
export function knotCatalogConsumer(port, primary) {
  const extra = `${knotSecondary(primary, secretOf("xfr"))}
template:
  - id: member
    storage: .
    master: primary
    acl: primary
zone:
  - domain: catalog.invalid
    master: primary
    acl: primary
    catalog-role: interpret
    catalog-template: member`;
  return untilTestEnds(startKnot({ port, extra }));
}

/** Each serves the text as example.com, and lets the key `xfr` update and transfer it. */
export const PRIMARIES = {
  BIND: (text) => {
    const options = "allow-update { key xfr; }; allow-transfer { key xfr; }; max-ixfr-ratio unlimited;";
    return untilTestEnds(startBind({ zones: [{ origin: "example.com", text, options }], extra: bindKey("xfr") }));
  },
  Knot: (text) => {
    const extra = `${knotKey(secretOf("xfr"))}acl:\n  - id: push\n    key: xfr\n    action: [update, transfer]
template:\n  - id: open\n    storage: .\n    zonefile-sync: -1\n    acl: push
zone:\n  - domain: example.com\n    template: open\n    file: ${join(folderWith({ zone: text }), "zone")}`;
    return untilTestEnds(startKnot({ extra, origins: ["example.com"] }));
  },
};
