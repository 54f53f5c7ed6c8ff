import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, cpSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { folderWith, ROOT, run } from "../support/cli.js";

const TOY = {
  "src/profiles/mottos/index.ts": `
    import type { z } from "zod";
    import { card } from "../../html/widgets.js";
    import { Type } from "../../wire/codes.js";
    import { decodeLongTxt, encodeLongTxt } from "../../wire/rdata/values.js";
    import type { DiscoveryReport } from "../discovery.js";
    import { DiscoverySession } from "../discovery-session.js";
    import { parseHostName } from "../names.js";
    import type { Profile } from "../profile.js";
    import { hostName, mapping, text } from "../schema-parts.js";

    const schema = mapping({ name: hostName, motto: text }).describe("Mottos.");

    export const mottos: Profile<typeof schema, z.output<typeof schema>> = {
      order: 100,
      loadSchema: async () => schema,
      publish(declaration, publisher) {
        publisher.add({ name: declaration.name, type: Type.TXT, ttl: 60, rdata: encodeLongTxt(declaration.motto) });
        return declaration;
      },
      check() {},
      describe: ({ motto }) => motto,
      loadStatus: async () => ({
        title: "Mottos", position: 100, whenEmpty: "None.",
        items: (summaries) => summaries.map(({ motto }) => motto),
        draw: (motto: string) => card(motto, "", ""),
      }),
      loadDiscover: async () => ({
        usage: "motto <name>", description: "read a motto", example: "", flags: [],
        run(context, name: string) {
          const session = new DiscoverySession(context);
          return session.run({ mottos: [] as string[] }, async () => ({
            mottos: (await session.lookup(parseHostName(name), Type.TXT)).rdatas.map(decodeLongTxt),
          }));
        },
        describe: (report: DiscoveryReport & { mottos: string[] }) => report.mottos,
      }),
    };`,
  "site/zonecast.yaml":
    "zones: [{ name: t.example, ns: ns.example }]\nmottos: [{ name: t.example, motto: Festina lente }]",
};

test("a profile is one folder and one line", { timeout: 60_000 }, async () => {
  const copy = folderWith(TOY);
  for (const path of ["src", "scripts", "package.json", "tsconfig.json"])
    cpSync(join(ROOT, path), join(copy, path), { recursive: true });
  symlinkSync(join(ROOT, "node_modules"), join(copy, "node_modules"));
  appendFileSync(join(copy, "src/profiles/registered.ts"), 'export { mottos } from "./mottos/index.js";\n');
  const node = (...args) => run(process.execPath, args, { cwd: copy });
  expect(await node("scripts/ready.mjs", "--installed")).toMatchObject({ status: 0, stderr: "" });
  expect(await node("scripts/check-imports.mjs")).toMatchObject({ status: 0 });
  expect(JSON.parse(readFileSync(join(copy, "dist/schema.json"), "utf8")).properties.mottos.description).toBe(
    "Mottos.",
  );

  const server = spawn(
    process.execPath,
    "dist/cli/main.js serve site --json --listen 127.0.0.1:0 --admin 0".split(" "),
    { cwd: copy },
  );
  onTestFinished(() => void server.kill());
  const { dns, admin } = JSON.parse((await once(server.stdout, "data"))[0]).listen;
  const page = await (await fetch(`http://127.0.0.1:${admin[0].port}/`)).text();
  expect(page).toMatch(/href="\/#mottos".*<section id="mottos".*Festina lente/s);
  const found = await node(
    "dist/cli/main.js",
    "discover",
    "motto",
    "t.example",
    "--server",
    `127.0.0.1:${dns[0].port}`,
  );
  expect(found).toMatchObject({ status: 0, stdout: expect.stringContaining("\nFestina lente\n") });
});

test.each([
  ["a cycle", { "wire/a.ts": 'import "./b.js";', "wire/b.ts": 'import type { A } from "./a.js";' }],
  ["from a lower layer", { "wire/a.ts": 'import "../zone/b.js";', "zone/b.ts": "" }],
  ["must do no I/O", { "wire/a.ts": 'import "node:fs";' }],
  [
    "over 5 files",
    {
      "profiles/x/a.ts": "",
      ...Object.fromEntries([..."abcdef"].map((name) => [`cli/${name}.ts`, 'import "../profiles/x/a.js";'])),
    },
  ],
])("the import check reports %s", async (message, files) => {
  const result = await run(process.execPath, [join(ROOT, "scripts/check-imports.mjs"), folderWith(files)]);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining(message) });
});
