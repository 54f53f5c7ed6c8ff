// Gathers paths, zone texts and configurations into one list of what to publish.

import { type Files, pathBeside } from "../../common/files.js";
import type { Problems, SourcePosition } from "../../common/problems.js";
import type { Config, ConfiguredSettings, TlsDeclaration, ZoneDeclaration } from "../../config/schema.js";
import type { CatalogDeclaration, TsigDeclaration } from "../../config/sections/replication.js";
import type { Settings } from "../../config/settings.js";
import type { ConfigDocument } from "../../config/yaml.js";
import type { ParsedItems } from "../../config/yaml-reuse.js";
import type { ProfileKey } from "../../profiles/list.js";
import { PROFILES } from "../../profiles/list.js";
import type { FieldPath } from "../../profiles/publisher.js";
import { DEFAULT_CODE_POINTS } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import { readCookieSecrets } from "../listeners/cookie-secrets.js";
import type { InputFiles } from "./inputs.js";
import { expandPath, isConfigFile } from "./paths.js";

export interface Sources {
  /** YAML files, zone files and folders. */
  readonly paths?: readonly string[];
  /** The origin of a lone zone file. */
  readonly origin?: Name;
  /** Master-file texts. */
  readonly zones?: readonly string[];
  /** A configuration that is already parsed. */
  readonly config?: ConfigDocument;
}

/** A value from a configuration, with the way back to its lines and files. */
export interface Declared<Value> {
  readonly value: Value;
  locate(field: FieldPath): SourcePosition;
  /** Reads paths relative to the configuration. */
  readonly files: Files;
}

/** A zone file or text that no configuration speaks of. */
export interface BareZone {
  readonly file: string;
  readonly origin?: Name;
  readonly content?: Buffer;
}

export interface ProfileDeclaration extends Declared<unknown> {
  readonly key: ProfileKey;
}

export interface Project {
  readonly settings: Settings;
  readonly bareZones: readonly BareZone[];
  readonly zones: readonly Declared<ZoneDeclaration>[];
  readonly tls: readonly Declared<TlsDeclaration>[];
  readonly tsig: readonly Declared<TsigDeclaration>[];
  readonly catalog?: Declared<CatalogDeclaration>;
  readonly declarations: readonly ProfileDeclaration[];
}

/** What one build leaves for the next of each YAML file. It starts empty, and changes nothing but the time taken. */
export type ConfigCache = Map<string, ParsedItems>;

export async function readProject(
  sources: Sources,
  files: InputFiles,
  problems: Problems,
  cache?: ConfigCache,
): Promise<Project> {
  const { origin, zones: texts = [] } = sources;
  const paths = (sources.paths ?? []).flatMap(
    (path) => problems.attempt({ file: path }, () => expandPath(path, files)) ?? [],
  );
  const bareZones = [
    ...paths.filter((path) => !isConfigFile(path)).map((file) => ({ file, origin })),
    ...texts.map((text, index) => ({ file: `zones[${index}]`, origin, content: Buffer.from(text) })),
  ];
  const configs = await readConfigs(paths.filter(isConfigFile), sources.config, files, problems, cache);
  if (origin && bareZones.length !== 1 && problems.errorCount === 0) {
    const cause = `--origin names one zone file, and there are ${bareZones.length}`;
    problems.error({ file: paths[0] ?? "zones" }, cause, "give one zone file, or leave --origin out");
  }
  const itemsOf = <Key extends "zones" | "tls" | "tsig" | ProfileKey>(key: Key): Declared<Config[Key][number]>[] =>
    configs.flatMap((config) =>
      config.value[key].map((value, index) => ({
        value,
        files: config.files,
        locate: (field: FieldPath) => config.locate([key, index, ...field]),
      })),
    );
  return {
    settings: { ...mergeSettings(configs, problems), cookieSecrets: cookieSecretsOf(configs, problems) },
    bareZones,
    zones: itemsOf("zones"),
    tls: itemsOf("tls"),
    tsig: itemsOf("tsig"),
    catalog: configs.map(catalogOf).find(Boolean),
    declarations: PROFILES.flatMap(({ key }) => itemsOf(key).map((item) => ({ key, ...item }))),
  };
}

function catalogOf({ value: { catalog }, locate, files }: Declared<Config>): Project["catalog"] {
  return catalog && { value: catalog, locate: (field) => locate(["catalog", ...field]), files };
}

function cookieSecretsOf(configs: readonly Declared<Config>[], problems: Problems): Settings["cookieSecrets"] {
  for (const { value, locate, files } of configs) {
    const file = value.cookies ? value.cookies["secret-file"] : undefined;
    if (file) return problems.attempt(locate(["cookies", "secret-file"]), () => readCookieSecrets(file, files));
  }
  return undefined;
}

async function readConfigs(
  paths: readonly string[],
  given: ConfigDocument | undefined,
  files: Files,
  problems: Problems,
  cache: ConfigCache | undefined,
): Promise<Declared<Config>[]> {
  const documents = given ? [{ document: given, files }] : [];
  for (const file of paths) {
    const { readYaml, MAX_CONFIG_BYTES } = await import("../../config/yaml.js");
    const known = cache?.set(file, cache.get(file) ?? new Map()).get(file);
    const document = problems.attempt({ file }, () =>
      readYaml(file, files.read(file, MAX_CONFIG_BYTES), problems, known),
    );
    const beside: Files = { read: (path, maxBytes) => files.read(pathBeside(file, path), maxBytes) };
    if (document) documents.push({ document, files: beside });
  }
  const configs: Declared<Config>[] = [];
  for (const { document, files } of documents) {
    // A caller may change its own objects between builds.
    const value =
      cache && document !== given
        ? await (await import("../../config/config-reuse.js")).validateReusing(document, problems)
        : await (await import("../../config/validate.js")).validateConfig(document, problems);
    if (value) configs.push({ value, locate: document.locate, files });
  }
  return configs;
}

/** Each setting may come from only one configuration. Lists are not settings: they add up. */
function mergeSettings(configs: readonly Declared<Config>[], problems: Problems): Settings {
  const setBy = new Map<string, Declared<Config>>();
  const entries = configs.flatMap((config) => {
    const own = Object.entries(config.value).filter(([, value]) => value !== undefined && !Array.isArray(value));
    for (const [key] of own) {
      const earlier = setBy.get(key)?.locate([key]).file;
      if (earlier) problems.error(config.locate([key]), `${earlier} has already set "${key}"`, "set it in one file");
      setBy.set(key, config);
    }
    return own;
  });
  const merged: ConfiguredSettings = Object.fromEntries(entries);
  const { listen = {}, mdns = {}, "code-points": codePoints = DEFAULT_CODE_POINTS, catalog: _, ...others } = merged;
  return { ...others, listen, mdns, codePoints };
}
