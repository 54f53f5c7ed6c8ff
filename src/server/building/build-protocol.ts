// What passes between a server and the thread that builds its Snapshots.

import type { Adjustments } from "../../build/prepare.js";
import type { PublishedZone, Snapshot } from "../../build/snapshot.js";
import type { Sources } from "../../build/sources/project.js";
import {
  concernsState,
  InputError,
  InputOrStateError,
  type Problem,
  StateError,
  UserError,
} from "../../common/problems.js";
import type { SettingsOverrides } from "../../config/settings.js";
import type { Summaries } from "../../profiles/list.js";
import type { WebResource } from "../../profiles/publisher.js";
import { Zone, type ZoneBuffers } from "../../zone/zone.js";

export interface BuildSetup {
  /** A parsed configuration holds functions, which cannot pass to a thread. */
  readonly sources: Omit<Sources, "config">;
  readonly overrides: SettingsOverrides;
  readonly stateFolder: string;
}

export interface BuildRequest {
  readonly how: "load" | "refresh";
  readonly adjustments: Adjustments;
}

export type BuildReport =
  | { readonly kind: "progress"; readonly step: string; readonly share?: number }
  | { readonly kind: "built"; readonly stamps: ReadonlyMap<string, string>; readonly snapshot: SentSnapshot }
  | { readonly kind: "failed"; readonly stamps: ReadonlyMap<string, string>; readonly error: SentError };

/** A copy between threads keeps neither an error's class nor its own fields. */
type SentError =
  | { readonly problems: readonly Problem[]; readonly inState: boolean }
  | { readonly cause: string; readonly remedy: string; readonly inState: boolean }
  | { readonly bug: unknown };

export function packError(thrown: unknown): SentError {
  const inState = concernsState(thrown);
  if (thrown instanceof InputError) return { problems: thrown.problems, inState };
  return thrown instanceof UserError ? { cause: thrown.message, remedy: thrown.remedy, inState } : { bug: thrown };
}

export function unpackError(sent: SentError): unknown {
  if ("problems" in sent) return new (sent.inState ? InputOrStateError : InputError)(sent.problems);
  return "bug" in sent ? sent.bug : new (sent.inState ? StateError : UserError)(sent.cause, sent.remedy);
}

/** An object, or its place among those of the Snapshot before. Copying thousands of them again would take long. */
type Sent = object | number;

interface SentSnapshot extends Omit<Snapshot, "zones" | "web" | "summaries"> {
  readonly zones: readonly (Omit<PublishedZone, "zone"> & { readonly buffers: Sent })[];
  readonly web: readonly (readonly [host: string, path: string, resource: Sent])[];
  readonly summaries: readonly (readonly [profile: string, summaries: readonly Sent[]])[];
}

/** Each Snapshot that it packs must go to the same SnapshotUnpacker, in order. */
export class SnapshotPacker {
  #places = new Map<object, number>();

  pack({ zones, web, summaries, ...others }: Snapshot): SentSnapshot {
    const earlier = this.#places;
    let count = 0;
    this.#places = new Map();
    const send = (item: object): Sent => {
      this.#places.set(item, count++);
      return earlier.get(item) ?? item;
    };
    return {
      ...others,
      zones: zones.map(({ zone, ...facts }) => ({ ...facts, buffers: send(zone.buffers) })),
      web: [...web].flatMap(([host, site]) => [...site].map(([path, file]) => [host, path, send(file)] as const)),
      summaries: Object.entries(summaries).map(([profile, list]) => [profile, list.map(send)]),
    };
  }
}

export class SnapshotUnpacker {
  #objects: object[] = [];

  /** Takes the objects in the order that `pack` counts them. */
  unpack(sent: SentSnapshot): Snapshot {
    const earlier = this.#objects;
    this.#objects = [];
    const take = (item: Sent): object => {
      const object = typeof item === "number" ? earlier[item] : item;
      this.#objects.push(object);
      return object;
    };
    const zones = sent.zones.map(({ buffers, ...facts }) => ({
      ...facts,
      zone: new Zone(take(buffers) as ZoneBuffers),
    }));
    const web = new Map<string, Map<string, WebResource>>();
    for (const [host, path, file] of sent.web) web.set(host, (web.get(host) ?? new Map()).set(path, take(file)));
    const summaries = Object.fromEntries(sent.summaries.map(([profile, list]) => [profile, list.map(take)]));
    return { ...sent, zones, web, summaries: summaries as unknown as Summaries };
  }
}
