// The options that say how a fixture is asked. Each reader throws an InputError.

import { types } from "node:util";
import { z } from "zod";
import { checkerFor, reading, refusal, type Shape } from "../../api/input.js";
import { formatHost } from "../../wire/name.js";
import { readName, wholeNumber } from "../input.js";
import type { FixtureOptions, InstallOptions } from "../types.js";
import type { Route } from "./route.js";
import type { Timeouts } from "./steady-resolver.js";

const MAX_TIMEOUT = 3_600_000;
const MAX_TRIES = 100;

export const INSTALL_SHAPE: Shape<InstallOptions> = {
  passthrough: z.array(z.union([z.string(), z.looseObject({})])),
  trustCa: z.boolean(),
};
export const checkInstallOptions = checkerFor<InstallOptions>(INSTALL_SHAPE);
const checkTimeouts = checkerFor<Partial<Timeouts>>({ timeout: z.number(), tries: z.number() });

export function readTimeouts({ resolver = {} }: FixtureOptions, defaults: Timeouts): Timeouts {
  checkTimeouts("resolver", resolver);
  return reading("resolver", () => ({
    timeout: wholeNumber("timeout", resolver.timeout ?? defaults.timeout, 1, MAX_TIMEOUT),
    tries: wholeNumber("number of tries", resolver.tries ?? defaults.tries, 1, MAX_TRIES),
  }));
}

export function readPassthrough({ passthrough = [] }: InstallOptions): Route["passthrough"] {
  return passthrough.map((pattern) => {
    if (types.isRegExp(pattern)) return [pattern.source, pattern.flags];
    if (typeof pattern !== "string" || !/^(\*$|(\*\.)?[^\s*/]+$)/.test(pattern)) {
      const remedy = 'give a name, "*.NAME" for the names below it, or a regular expression';
      throw refusal("passthrough", `"${pattern}" is not a pattern for names`, remedy);
    }
    const name = /^[ -~]*$/.test(pattern) ? formatHost(reading("passthrough", () => readName(pattern))) : pattern;
    return [`^${name.replace(/[\\^$.+?()[\]{}|]/g, "\\$&").replace("*", ".+")}$`, "i"];
  });
}
