import { Type } from "../wire/codes.js";
import type { Name } from "../wire/name.js";
import type { Catalog, Entry } from "./record-store.js";
import { isAddressType, isInstance } from "./records.js";

/** RFC 6762 §6.2: both kinds of address, or one kind and the NSEC that denies the other. */
function addressesOf(catalog: Catalog, name: Name): Entry[] {
  const sets = catalog.at(name).filter(({ type }) => isAddressType(type));
  const nsec = sets.length === 1 ? catalog.uniqueSet(name, Type.NSEC) : undefined;
  return nsec ? [...sets, nsec] : sets;
}

/** What RFC 6763 §12.1 asks for comes first, as a packet may have room for no more. */
function detailsOf(catalog: Catalog, instance: Name): Entry[] {
  const sets = (...types: number[]): Entry[] => types.flatMap((type) => catalog.uniqueSet(instance, type) ?? []);
  const addresses = sets(Type.SRV).flatMap(({ targets }) => targets.flatMap((host) => addressesOf(catalog, host)));
  return [...sets(Type.SRV, Type.TXT), ...addresses, ...sets(Type.SVCB, Type.HTTPS, Type.NSEC)];
}

/** What a client that has this entry asks for next (RFC 6763 §12, RFC 9460 §4.1). */
function followersOf(catalog: Catalog, entry: Entry): Entry[] {
  const instances = entry.type === Type.PTR ? entry.targets.filter(isInstance) : [];
  return [
    ...instances.flatMap((name) => detailsOf(catalog, name)),
    ...entry.targets.flatMap((name) => addressesOf(catalog, name)),
    ...(entry.unique ? addressesOf(catalog, entry.name) : []),
  ];
}

/** The additional section for `answers`, with what belongs to one answer kept together. */
export function additionalsFor(catalog: Catalog, answers: readonly Entry[]): Entry[] {
  const found = new Set(answers);
  const follow = (entry: Entry): void => {
    const followers = followersOf(catalog, entry).filter((follower) => !found.has(follower));
    for (const follower of followers) found.add(follower);
    followers.forEach(follow);
  };
  answers.forEach(follow);
  return [...found].slice(new Set(answers).size);
}
