// Only type-checked, under each kind of module resolution.
import { Agent } from "node:http";
import type { Configuration, InputError as RootInputError } from "zonecast";
import { type Fixture, type FixtureOptions, InputError, startFixture, vitestFixture } from "zonecast/testing";

/** Their declarations must need no name that is not exported. */
export const started = startFixture({ dot: true, https: true });
export const forVitest = vitestFixture({ dot: true });

export async function use(options: FixtureOptions, config: Configuration): Promise<unknown[]> {
  const dns = await startFixture({ config, dot: true, https: 0, doq: false });
  const ports: number[] = [dns.dotPort, dns.httpsPort];
  // @ts-expect-error: it was not asked for.
  ports.push(dns.doqPort);
  // @ts-expect-error: it may not have been.
  ports.push((await startFixture(options)).dotPort);
  // @ts-expect-error: the options are still checked for unknown keys.
  await startFixture({ dot: true, zone: "" });
  // @ts-expect-error: and so is the configuration.
  await startFixture({ config: { zones: [{ name: "t.test", nmae: "" }] } });
  const plain: Fixture = await startFixture();
  const sameClass: typeof RootInputError = InputError;
  return [new Agent({ lookup: plain.lookup }), sameClass];
}
