import { type Files, pathBeside } from "../../common/files.js";
import { type Problems, type SourcePosition, UserError } from "../../common/problems.js";
import type { Progress } from "../../common/progress.js";
import type { ZoneDeclaration } from "../../config/schema.js";
import type { CodePoints } from "../../wire/codes.js";
import { type Name, ROOT } from "../../wire/name.js";
import { ZoneBuilder } from "../../zone/builder.js";
import { MAX_ZONE_FILE_BYTES } from "../../zone/master/limits.js";
import { readZone } from "../../zone/read.js";
import { WorkingZone, ZoneSet } from "../zone-set.js";
import type { BareZone, Declared, Project } from "./project.js";

/** PEM, and BIND's .private files. */
const PRIVATE_KEY = /^(-----BEGIN [A-Z ]*PRIVATE KEY-----|Private-key-format:)/m;
const KEY_SEARCH_BYTES = 2 ** 16;

interface ReadContext {
  readonly files: Files;
  readonly problems: Problems;
  readonly codePoints: CodePoints;
  readonly progress?: Progress;
}

/** Reads every zone file of the project, and starts the zones that have none. */
export function loadZones(project: Project, files: Files, problems: Problems, progress?: Progress): ZoneSet {
  const context = { files, problems, progress, codePoints: project.settings.codePoints };
  const zones = new ZoneSet();
  const load = (at: SourcePosition, read: () => WorkingZone | undefined): void => {
    problems.attempt(at, () => {
      const zone = read();
      if (zone) zones.add(zone);
    });
  };
  for (const declared of project.zones) load(declared.locate(["file"]), () => declaredZone(declared, context));
  for (const bare of project.bareZones) load({ file: bare.file }, () => bareZone(bare, context));
  return zones;
}

function bareZone({ file, origin, content }: BareZone, context: ReadContext): WorkingZone | undefined {
  const builder = readZoneFile(file, origin, context, content);
  return builder && new WorkingZone(builder, true);
}

function declaredZone(declared: Declared<ZoneDeclaration>, context: ReadContext): WorkingZone | undefined {
  const { value, locate } = declared;
  const position = locate([]);
  const builder = value.file
    ? readZoneFile(pathBeside(position.file, value.file), value.name, context)
    : new ZoneBuilder(value.name ?? ROOT, position);
  if (!builder) return undefined;
  const zone = new WorkingZone(builder, false);
  zone.dnssec = value.dnssec;
  zone.rules = declared;
  if (value.ns?.length) zone.generateApex(value.ns);
  return zone;
}

function readZoneFile(
  file: string,
  origin: Name | undefined,
  context: ReadContext,
  content?: Buffer,
): ZoneBuilder | undefined {
  const text = content ?? context.files.read(file, MAX_ZONE_FILE_BYTES);
  // The reader's messages would quote it.
  if (PRIVATE_KEY.test(text.toString("latin1", 0, KEY_SEARCH_BYTES))) {
    throw new UserError(`${file} is a private key, not a zone file`, "leave it out");
  }
  return readZone({ file, origin, content: text }, context);
}
