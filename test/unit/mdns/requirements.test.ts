import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";

const read = (...path) => readFileSync(join(import.meta.dirname, "..", "..", ...path), "utf8");

test("every test that README.md names exists", () => {
  const sources = readdirSync(join(import.meta.dirname, "..", ".."), { recursive: true })
    .filter((file) => /(mdns[-/]|multicast-).*\.test\.ts$/.test(file))
    .map((file) => read(file));
  const titles = sources.flatMap((source) => Array.from(source.matchAll(/\btest\(\s*"(.+?)",/g), ([, title]) => title));
  const table = read("unit", "mdns", "README.md");
  const named = table.match(/^\| \d.*/gm).map((row) => row.split("|")[3].trim().slice(1, -1));
  expect(named.filter((title) => !titles.includes(title))).toEqual([]);
});
