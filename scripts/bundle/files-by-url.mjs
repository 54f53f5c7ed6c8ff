import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";

const FILE_BY_URL = /new URL\("([^"]+\.js)", import\.meta\.url\)/g;

/** Follows each `new URL("x.js", import.meta.url)`: a worker or a preload becomes an entry, a browser's script a copy. */
export function filesByUrl() {
  return {
    name: "files-by-url",
    transform: {
      filter: { code: "import.meta.url", id: { exclude: /node_modules/ } },
      handler(code, importer) {
        return code.replace(FILE_BY_URL, (_, path) => {
          const id = join(dirname(importer), path);
          const file = id.endsWith("browser.js")
            ? { type: "asset", name: `${basename(id)}.txt`, source: readFileSync(id) }
            : { type: "chunk", id };
          return `new URL(import.meta.ROLLUP_FILE_URL_${this.emitFile(file)})`;
        });
      },
    },
  };
}
