import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, relative, sep } from "node:path";

/** Comments are matched too, so that the examples in them are passed over. */
const IMPORT = /\/\*[\s\S]*?\*\/|(\bfrom |\bimport\(|^import )"([^"]+)"/gm;

const declarationOf = (script) => script.replace(/\.(c?)js$/, ".d.$1ts");

/** Copies a declaration file and all that it refers to, also in the packages that users do not get `installed`. */
export function copyDeclarations(file, options) {
  const { from, to, installed } = options;
  const placeOf = (path) => {
    const inPackage = path.split(`${sep}node_modules${sep}`);
    return path.startsWith(from + sep) ? join(to, relative(from, path)) : join(to, "packages", inPackage.at(-1));
  };
  const copy = placeOf(file);
  if (existsSync(copy)) return;
  const scripts = [];
  const text = readFileSync(file, "utf8").replace(IMPORT, (whole, lead, name) => {
    if (name === undefined || name.startsWith("node:") || installed.includes(name)) return whole;
    const script = name.startsWith(".") ? join(dirname(file), name) : createRequire(file).resolve(name);
    scripts.push(script);
    return `${lead}"./${relative(dirname(copy), placeOf(script)).replaceAll(sep, "/")}"`;
  });
  mkdirSync(dirname(copy), { recursive: true });
  writeFileSync(copy, text);
  for (const script of scripts) copyDeclarations(declarationOf(script), options);
}
