// Fails when a source folder imports from one below it in LAYERS, or a pure layer imports I/O.
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";

const LAYERS = "common wire zone keys dnssec profiles build authority mdns net server testing index cli".split(" ");
const PURE_LAYERS = new Set(["wire", "zone", "dnssec", "profiles", "authority", "mdns"]);
const IO_MODULES = /^(node:(fs|dgram|net|tls|https?|http2|dns|child_process|worker_threads)|koffi)(\/|$)/;
const IMPORT = /(?:\bfrom\s+|\bimport\s*\(?\s*)"([^"]+)"/g;

const source = process.argv[2] ?? join(import.meta.dirname, "..", "src");
const layerOf = (path) => path.split(sep)[0].replace(/\.[jt]s$/, "");

function faultOf(file, specifier) {
  const layer = layerOf(file);
  if (!specifier.startsWith(".")) {
    return PURE_LAYERS.has(layer) && IO_MODULES.test(specifier) ? `${layer}/ must do no I/O` : undefined;
  }
  const target = layerOf(relative(source, join(source, dirname(file), specifier)));
  return LAYERS.indexOf(target) > LAYERS.indexOf(layer) ? `${target}/ is below ${layer}/` : undefined;
}

const files = readdirSync(source, { recursive: true }).filter((file) => file.endsWith(".ts"));
const faults = files.flatMap((file) => {
  if (!LAYERS.includes(layerOf(file))) return [`${file}: its folder is not in the list of layers`];
  return [...readFileSync(join(source, file), "utf8").matchAll(IMPORT)].flatMap(([, specifier]) => {
    const fault = faultOf(file, specifier);
    return fault ? [`${file}: imports ${specifier}, but ${fault}`] : [];
  });
});
for (const fault of faults) console.error(fault);
console.log(`import direction: ${files.length} files, ${faults.length} faults`);
process.exitCode = faults.length > 0 ? 1 : 0;
