// Holds the source to its layout: the direction of imports, no cycles, no I/O in pure layers, and one folder a draft.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix, sep } from "node:path";

const LAYERS = `common wire zone state keys dnssec authority mdns net client html profiles config build server api
  testing index cli`.split(/\s+/);
const PURE_LAYERS = new Set(["wire", "zone", "dnssec", "authority", "mdns", "html", "profiles"]);
const IO_MODULES = /^(node:(fs|dgram|net|tls|https?|http2|dns|child_process|worker_threads)|koffi)(\/|$)/;
const IMPORT = /(?:\bfrom\s+|\bimport\s*\(?\s*)"([^"]+)"/g;
/** The library's exports and `advertise` name particular drafts. All else goes through the hooks of `Profile`. */
const MAX_FILES_THAT_IMPORT_A_DRAFT = 5;

const source = process.argv[2] ?? join(import.meta.dirname, "..", "src");
const layerOf = (file) => file.split("/")[0].replace(/\.ts$/, "");
const draftOf = (file) => /^profiles\/([^/]+)\//.exec(file)?.[1];

const files = readdirSync(source, { recursive: true })
  .filter((file) => file.endsWith(".ts"))
  .map((file) => file.replaceAll(sep, "/"));
const specifiers = new Map(
  files.map((file) => [file, [...readFileSync(join(source, file), "utf8").matchAll(IMPORT)].map(([, name]) => name)]),
);
const importsOf = (file) =>
  specifiers
    .get(file)
    .filter((specifier) => specifier.startsWith("."))
    .map((specifier) => posix.join(posix.dirname(file), specifier).replace(/\.js$/, ".ts"))
    .filter((target) => existsSync(join(source, target)));

function* layerProblems(file) {
  const layer = layerOf(file);
  if (!LAYERS.includes(layer)) yield `${file}: its folder is not in the list of layers`;
  for (const name of PURE_LAYERS.has(layer) ? specifiers.get(file) : []) {
    if (IO_MODULES.test(name)) yield `${file}: imports ${name}, but ${layer}/ must do no I/O`;
  }
  for (const target of importsOf(file)) {
    if (LAYERS.indexOf(layerOf(target)) > LAYERS.indexOf(layer)) yield `${file}: imports ${target}, from a lower layer`;
    const isForeign = layer === "profiles" && draftOf(target) && draftOf(target) !== draftOf(file);
    if (isForeign && file !== "profiles/registered.ts") yield `${file}: imports ${target}, from a draft's own folder`;
  }
}

/** Imports of types and imports on demand count too. */
function* cycles(file, path, done) {
  if (path.includes(file)) yield `a cycle: ${[...path.slice(path.indexOf(file)), file].join(" -> ")}`;
  else if (!done.has(file)) {
    for (const target of new Set(importsOf(file))) yield* cycles(target, [...path, file], done);
    done.add(file);
  }
}

const done = new Set();
const problems = files.flatMap((file) => [...layerProblems(file), ...cycles(file, [], done)]);
const outsiders = files.filter((file) => layerOf(file) !== "profiles" && importsOf(file).some(draftOf));
if (outsiders.length > MAX_FILES_THAT_IMPORT_A_DRAFT) {
  problems.push(`over ${MAX_FILES_THAT_IMPORT_A_DRAFT} files import from a draft's folder: ${outsiders.join(", ")}`);
}
for (const problem of problems) console.error(problem);
console.log(`imports: ${files.length} files, ${outsiders.length} that import a draft, ${problems.length} problems`);
process.exitCode = problems.length > 0 ? 1 : 0;
