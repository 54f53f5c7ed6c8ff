// ODAR documents made without zonecast's code, and a server on a clock of the test's own.

import { createHash, generateKeyPairSync, sign } from "node:crypto";
import canonicalize from "canonicalize";
import { onTestFinished } from "vitest";
import { sourcesOf } from "../../src/api/input.js";
import { Daemon } from "../../src/server/daemon.js";
import { memoryStorage } from "../../src/state/storage.js";
import { formatRecord } from "../../src/zone/write.js";
import { fakeClock } from "./fake-clock.js";

export const IDENTITY = {
  "resolver-id": "odar:resolver:example-1",
  "resolver-name": "dns.example.com",
  operator: "Example Resolver Operator",
  endpoints: ["198.51.100.1", "https://dns.example.com/dns-query"],
  alpn: ["h2"],
};

/** The same, as an item of `odar`. */
export const DECLARATION = {
  id: IDENTITY["resolver-id"],
  name: IDENTITY["resolver-name"],
  operator: IDENTITY.operator,
  endpoints: IDENTITY.endpoints.toReversed(),
  alpn: IDENTITY.alpn,
};

export const signedZone = (name) => ({ name, ns: ["ns.example.net"], dnssec: true });

export function makeKey() {
  const { publicKey, privateKey } = generateKeyPairSync("ed25519");
  const pk = publicKey.export({ type: "spki", format: "der" }).toString("base64");
  return {
    pk,
    /** `changes` are made after signing. */
    attest(content, changes = {}) {
      const sig = sign(null, Buffer.from(canonicalize(content)), privateKey).toString("base64");
      const attestation = { alg: "Ed25519", pk, sig, ...changes.attestation };
      return canonicalize({ ...content, ...changes, attestation });
    },
  };
}

/** RDATA for a zone file. */
export function txtOf(text) {
  return text
    .match(/.{1,255}/g)
    .map((piece) => JSON.stringify(piece))
    .join(" ");
}

/** Version 1, the raw codec, SHA-256 and its length, then the digest, in base32. */
export function cidFor(block) {
  const bytes = [1, 0x55, 0x12, 32, ...createHash("sha256").update(block).digest()];
  const groups = bytes
    .map((byte) => byte.toString(2).padStart(8, "0"))
    .join("")
    .match(/.{1,5}/g);
  return `b${groups.map((bits) => "abcdefghijklmnopqrstuvwxyz234567"[Number.parseInt(bits.padEnd(5, "0"), 2)]).join("")}`;
}

/** DNS and plain HTTP on loopback, until the test ends. A change to `config` shows after `daemon.reload()`. */
export async function startDaemon(config, { zones = [], clock = fakeClock(Date.now()) } = {}) {
  const anyPort = [{ address: "127.0.0.1", port: 0 }];
  const daemon = await Daemon.start({
    sources: sourcesOf({ config, zones }),
    overrides: { listen: { dns: anyPort, http: anyPort }, mdns: { enabled: false } },
    storage: memoryStorage(),
    clock,
    workers: 0,
    watch: false,
    notify: () => {},
  });
  onTestFinished(() => daemon.close());
  const { dns, http } = daemon.listeners.endpoints;
  return { daemon, clock, port: dns[0].port, httpPort: http[0].port };
}

/** The DS records of a daemon's zones. */
export function anchorsOf({ snapshot }) {
  return snapshot.zones.flatMap(({ signing }) => signing?.ds ?? []).map((ds) => formatRecord(ds));
}
