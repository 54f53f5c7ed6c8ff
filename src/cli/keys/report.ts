// The keys in a state folder, as JSON and in words. Nothing here sees a private key.

import { StoredZone } from "../../build/history/stored-zone.js";
import { formatTime } from "../../common/clock.js";
import { orElse } from "../../common/problems.js";
import { KEY_ALGORITHMS } from "../../dnssec/key-algorithms.js";
import { keyStatus, type NextStep, type ZoneKeyStatus } from "../../dnssec/key-status.js";
import type { KeyEntry, KeyPurpose, ZoneRecord } from "../../keys/key-index.js";
import type { KeyStore } from "../../keys/key-store.js";
import { type KeyUse, readKeyUses } from "../../keys/key-uses.js";
import { currentKey } from "../../keys/rotation.js";
import { parseName } from "../../wire/name.js";
import { formatRecord } from "../../zone/write.js";
import { printJson, printLines } from "../output.js";

interface ZoneReport {
  readonly name: string;
  readonly keys: readonly (Omit<ZoneKeyStatus, "created"> & { created: string; problem?: string })[];
  readonly ds: readonly string[];
  readonly next: readonly (Omit<NextStep, "at"> & { at?: string })[];
}

interface SignerKeyReport {
  readonly id: string;
  readonly algorithm?: string;
  readonly state: "active" | "retired";
  readonly publicKey: string;
  /** For a stored key, and for one from the user's files. */
  readonly created?: string;
  readonly file?: string;
  readonly problem?: string;
}

interface SignerReport {
  readonly name: string;
  readonly keys: readonly SignerKeyReport[];
}

export interface KeyReport {
  readonly zones: readonly ZoneReport[];
  readonly agents: readonly SignerReport[];
  readonly odar: readonly SignerReport[];
}

/** Every key, or those of one owner. */
export function reportKeys(store: KeyStore, only?: { purpose: KeyPurpose; owner: string }): KeyReport {
  const isWanted = (purpose: KeyPurpose, owner: string): boolean =>
    !only || (purpose === only.purpose && owner === only.owner);
  const uses = readKeyUses(store.state);
  const signers = (purpose: KeyPurpose): SignerReport[] => {
    const isOurs = (key: KeyEntry | KeyUse): boolean => key.purpose === purpose && isWanted(purpose, key.owner);
    const byOwner = new Map(store.entries.filter(isOurs).map(({ owner }): [string, KeyUse[]] => [owner, []]));
    for (const use of uses.filter(isOurs)) byOwner.set(use.owner, [...(byOwner.get(use.owner) ?? []), use]);
    return [...byOwner].map(([name, own]) => ({ name, keys: signerKeys(store, store.list(purpose, name), own) }));
  };
  const zones = [...store.zones].filter(([owner]) => isWanted("zone", owner));
  return {
    zones: zones.map(([owner, record]) => zoneReport(store, owner, record)),
    agents: signers("agent"),
    odar: signers("odar"),
  };
}

/** The stored keys that the next build will sign with. */
export function activeKeys(stored: readonly KeyEntry[], uses: readonly KeyUse[]): KeyEntry[] {
  const ids = uses.length > 0 ? uses.filter(({ own }) => !own).map(({ id }) => id) : [undefined];
  return [...new Set(ids.flatMap((id) => currentKey(stored, id) ?? []))];
}

function signerKeys(store: KeyStore, stored: readonly KeyEntry[], uses: readonly KeyUse[]): SignerKeyReport[] {
  const active = activeKeys(stored, uses);
  return [
    ...stored.map((entry): SignerKeyReport => {
      const { id, algorithm, publicKey, created } = entry;
      const state = active.includes(entry) ? "active" : "retired";
      return {
        id,
        algorithm,
        state,
        publicKey,
        created: formatTime(1000 * created),
        problem: problemWith(store, entry),
      };
    }),
    ...uses.flatMap(({ id, own }): SignerKeyReport[] => (own ? [{ id, state: "active", ...own }] : [])),
  ];
}

function zoneReport(store: KeyStore, owner: string, record: ZoneRecord): ZoneReport {
  const origin = parseName(`${owner}.`);
  const { keys, ds, next } = keyStatus(origin, record);
  const entryAt = (index: number): KeyEntry | undefined =>
    store.list("zone", owner).find(({ id }) => id === record.keys[index].id);
  const isUnsigned = new StoredZone(store.state, origin).version?.unsignedAt !== undefined;
  return {
    name: owner || ".",
    keys: keys.map((key, index) => ({
      ...key,
      created: formatTime(1000 * key.created),
      problem: problemWith(store, entryAt(index)),
    })),
    ds: isUnsigned ? [] : ds.map((each) => formatRecord(each)),
    next: isUnsigned
      ? [{ by: "operator", action: "the zone is no longer signed: see that the parent has no DS for it" }]
      : next.map((step) => ({ ...step, at: step.at === undefined ? undefined : formatTime(1000 * step.at) })),
  };
}

function problemWith(store: KeyStore, entry: KeyEntry | undefined): string | undefined {
  return orElse(
    () => void (entry && store.open(entry)),
    ({ message }) => message,
  );
}

export function printReport(report: KeyReport, asJson: boolean | undefined): void {
  if (asJson) printJson(report);
  else printLines(describeReport(report));
}

function describeReport({ zones, agents, odar }: KeyReport): string[] {
  return [
    ...zones.flatMap(describeZone),
    ...agents.flatMap((agent) => describeSigner("agent", agent)),
    ...odar.flatMap((resolver) => describeSigner("odar", resolver)),
  ];
}

function describeZone({ name, keys, ds, next }: ZoneReport): string[] {
  const lines = [
    ...keys.map(({ role, tag, algorithm, ...key }) =>
      describeKey(`${role.toUpperCase()} ${String(tag).padEnd(5)}`, KEY_ALGORITHMS.get(algorithm)?.mnemonic, key),
    ),
    ...ds,
    ...next.map(({ by, action, at }) =>
      by === "operator"
        ? `to do: ${action}`
        : `next: ${action}, ${at ? `at ${at}` : "after a wait that starts when `serve` or `sign` publishes this"}`,
    ),
  ];
  return [`zone ${name}`, ...lines.map((line) => `  ${line}`)];
}

function describeSigner(kind: string, { name, keys }: SignerReport): string[] {
  return [`${kind} ${name}`, ...keys.map(({ id, algorithm, ...key }) => `  ${describeKey(id, algorithm, key)}`)];
}

function describeKey(
  name: string,
  algorithm: string | undefined,
  { state, created, file, problem }: { state: string; created?: string; file?: string; problem?: string },
): string {
  const source = created ? `created ${created.slice(0, 10)}` : `from ${file}`;
  return [name, algorithm, state.padEnd(8), source, ...(problem ? [`(${problem})`] : [])].join("  ");
}
