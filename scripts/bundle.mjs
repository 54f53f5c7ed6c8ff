// Makes dist/bundle/, which is what the package ships, from the compiler's output in dist/.
// It is CommonJS, which Jest needs and Node starts faster. ESM gets thin wrappers, so a process has one copy of it all.
import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "rolldown";
import { copyDeclarations } from "./bundle/declarations.mjs";
import { filesByUrl } from "./bundle/files-by-url.mjs";
import { licencesOf } from "./bundle/licences.mjs";

const root = join(import.meta.dirname, "..");
const dist = join(root, "dist");
const out = join(dist, "bundle");
const command = join(dist, "cli", "main.js");
const LIBRARIES = { index: "index", testing: "testing/index" };

const { dependencies, optionalDependencies } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
const installed = Object.keys({ ...dependencies, ...optionalDependencies });

const { output } = await build({
  input: {
    command,
    ...Object.fromEntries(Object.entries(LIBRARIES).map(([name, path]) => [name, join(dist, `${path}.js`)])),
  },
  platform: "node",
  // koffi's loader names a binary for every system, and takes the one that it finds.
  external: (name) => name.startsWith("@koromix/") || installed.some((each) => `${name}/`.startsWith(`${each}/`)),
  plugins: [filesByUrl()],
  onLog: (level, log, report) => report(level === "warn" ? "error" : level, log),
  checks: { pluginTimings: false, ineffectiveDynamicImport: false },
  output: {
    dir: out,
    cleanDir: true,
    format: "cjs",
    // Jest refuses import() unless Node is given a flag.
    dynamicImportInCjs: false,
    // V8 keeps all source text in memory.
    comments: false,
    chunkFileNames: "[name]-[hash].js",
  },
});

const write = (name, text) => writeFileSync(join(out, name), `${text}\n`);
write("package.json", JSON.stringify({ type: "commonjs" }));
write("LICENSES.txt", licencesOf(output.flatMap(({ moduleIds = [] }) => moduleIds)));
mkdirSync(join(out, "types"));
for (const [name, path] of Object.entries(LIBRARIES)) {
  const values = Object.keys(await import(pathToFileURL(join(dist, `${path}.js`)))).join(", ");
  write(`${name}.mjs`, `export { ${values} } from "./${name}.js";`);
  copyDeclarations(join(dist, `${path}.d.ts`), { from: dist, to: join(out, "types"), installed });
  for (const ending of ["d.ts", "d.mts"]) write(`${name}.${ending}`, `export * from "./types/${path}.js";`);
}

// The command is still found in its old place, so the tests run what users run. An `import` would cost 20 ms and 7 MB.
const load = 'process.getBuiltinModule("node:module").createRequire(import.meta.url)("../bundle/command.js");';
writeFileSync(command, `#!/usr/bin/env node\n${load}\n`);
for (const file of [command, join(out, "command.js")]) chmodSync(file, 0o755);
