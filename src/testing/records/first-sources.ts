// What a fixture serves at its start.

import { sourcesOf } from "../../api/input.js";
import { RecordedInputs } from "../../build/sources/inputs.js";
import { readProject, type Sources } from "../../build/sources/project.js";
import { type Problem, Problems } from "../../common/problems.js";
import { type CodePoints, DEFAULT_CODE_POINTS } from "../../wire/codes.js";
import type { Edit } from "../edits.js";
import type { FixtureOptions } from "../types.js";
import { firstAddition } from "./changes.js";
import { tidyZone } from "./tidy.js";

interface FirstSources {
  readonly sources: Sources;
  readonly isZoneless: boolean;
  readonly edits: readonly Edit[];
  readonly warnings: readonly Problem[];
}

/** Throws an InputError. */
export async function firstSources(options: FixtureOptions): Promise<FirstSources> {
  const { paths = [], config, origin, records } = options;
  const zones = (options.zones ?? []).map((text, at) => tidyZone(text, `zones[${at}]`, origin !== undefined));
  const isZoneless = zones.length + paths.length === 0 && !config;
  const sources = sourcesOf(
    isZoneless ? { zones: [""], origin: origin ?? "." } : { ...options, zones: zones.map(({ text }) => text) },
  );
  const edits = records === undefined ? [] : [firstAddition(records, await codePointsOf(sources))];
  return {
    sources,
    isZoneless,
    edits: edits.filter(({ additions }) => additions.length > 0),
    warnings: [...zones, ...edits].flatMap(({ warnings }) => warnings),
  };
}

/** The records are read before the first build, which is what reports a broken configuration. */
async function codePointsOf(sources: Sources): Promise<CodePoints> {
  if (!sources.config && !sources.paths?.length) return DEFAULT_CODE_POINTS;
  return (await readProject(sources, new RecordedInputs(), new Problems())).settings.codePoints;
}
