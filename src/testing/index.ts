// `zonecast/testing`. The server's code is loaded by the first start, so that importing this stays cheap.
import type { Fixture, FixtureOptions } from "./types.js";

export type { Defect, Fixture, FixtureOptions, LoggedQuery, QueryFault, QueryHandler, QueryMatch } from "./types.js";

/** Starts a DNS server in this process, on loopback. Rejects with an InputError when the sources cannot be served. */
export async function startFixture(options: FixtureOptions = {}): Promise<Fixture> {
  return (await import("./open.js")).openFixture(options);
}

/** For Vitest's `test.extend`: each test that names it gets a fixture of its own, which is closed afterwards. */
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
