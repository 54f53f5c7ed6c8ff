import { defineConfig } from "vitest/config";

const project = (name: string, testTimeout: number) => ({
  test: { name, include: [`test/${name}/**/*.test.ts`], testTimeout, hookTimeout: testTimeout },
});

export default defineConfig({
  test: {
    // The default leaves a core idle, and these tests mostly wait for other processes.
    maxWorkers: "100%",
    projects: [
      project("unit", 30_000), // Node alone
      project("cli", 30_000), // the same, with the command in a process of its own
      project("simulation", 120_000), // Node alone, through long series of changes and failures
      project("conformance", 120_000), // the public data in ../shared, and BIND's tools
      project("interop", 120_000), // Debian peers, root and ../shared
      project("package", 600_000), // the npm registry, git and Python
    ],
  },
});
