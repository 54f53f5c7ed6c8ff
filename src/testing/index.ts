// `zonecast/testing`. The server's code is loaded by the first start, so that importing this stays cheap.
import type { Fixture, FixtureOptions, Hierarchy, HierarchyOptions, Listener, OptionsWith, PortIf } from "./types.js";

export { InputError, type Problem } from "../common/problems.js";
export type { Configuration } from "../config/schema.js";
export type {
  Defect,
  Fixture,
  FixtureOptions,
  HandlerReply,
  Hierarchy,
  HierarchyOptions,
  InstallOptions,
  IssuedCertificate,
  LoggedQuery,
  LoggedReply,
  QueryFault,
  QueryHandler,
  QueryMatch,
  QueryTransport,
  RecordObject,
  Records,
} from "./types.js";

/** Starts a DNS server in this process, on loopback. Rejects with an InputError when the sources cannot be served. */
export function startFixture<
  Dot extends Listener = Listener,
  Doq extends Listener = Listener,
  Https extends Listener = Listener,
  Http extends Listener = Listener,
  Mdns extends Listener = Listener,
>(
  options?: OptionsWith<Dot, Doq, Https, Http, Mdns>,
): Promise<
  Fixture &
    PortIf<Dot, "dotPort"> &
    PortIf<Doq, "doqPort"> &
    PortIf<Https, "httpsPort"> &
    PortIf<Http, "httpPort"> &
    PortIf<Mdns, "mdnsPort">
>;
export async function startFixture(options: FixtureOptions = {}): Promise<Fixture> {
  return (await import("./open.js")).openFixture(options);
}

/** Starts a signed root, top-level domain and zone, with glue and DS records, for a resolver that iterates. */
export async function startHierarchy(options: HierarchyOptions): Promise<Hierarchy> {
  return (await import("./hierarchy.js")).openHierarchy(options);
}

/** For Vitest's `test.extend`: each test that names it gets a fixture of its own, which is closed afterwards. */
export function vitestFixture<
  Dot extends Listener = Listener,
  Doq extends Listener = Listener,
  Https extends Listener = Listener,
  Http extends Listener = Listener,
  Mdns extends Listener = Listener,
>(
  options?: OptionsWith<Dot, Doq, Https, Http, Mdns>,
): (
  context: object,
  use: (
    fixture: Fixture &
      PortIf<Dot, "dotPort"> &
      PortIf<Doq, "doqPort"> &
      PortIf<Https, "httpsPort"> &
      PortIf<Http, "httpPort"> &
      PortIf<Mdns, "mdnsPort">,
  ) => Promise<void>,
) => Promise<void>;
export function vitestFixture(
  options: FixtureOptions = {},
): (context: object, use: (fixture: Fixture) => Promise<void>) => Promise<void> {
  // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's dependencies from this pattern.
  return async ({}, use) => {
    const fixture = await startFixture(options);
    try {
      await use(fixture);
    } finally {
      await fixture.close();
    }
  };
}
