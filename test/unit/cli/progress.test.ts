import { expect, test, vi } from "vitest";
import { ProgressLine } from "../../../src/cli/progress.js";
import { fakeClock } from "../../support/fake-clock.js";
import { buildFiles, ZONE_HEAD } from "../../support/projects.js";

const ERASE = "\r\x1b[K";

function lineOn(terminal) {
  vi.stubEnv("TERM", "xterm");
  const [clock, written] = [fakeClock(), []];
  const line = new ProgressLine({ ...terminal, write: (text) => written.push(text) }, clock);
  return { clock, written, line };
}

test("long work shows one line that fits the terminal, and takes it away when it ends or fails", async () => {
  const { clock, written, line } = lineOn({ isTTY: true, columns: 20 });
  line.report("waiting");
  clock.advance(1500);
  line.report("reading a-very-long-name.zone", 0.425);
  line.report("too soon", 0.43);
  await expect(line.during(Promise.reject(new Error("broken")))).rejects.toThrow("broken");
  line.report("a later reload");
  expect(written).toEqual([`${ERASE}waiting...`, `${ERASE} 42% reading a-very`, ERASE]);
});

test.each([
  ["short work", true, 900],
  ["a pipe", false, 5000],
])("nothing is shown for %s", async (_, isTTY, duration) => {
  const { clock, written, line } = lineOn({ isTTY });
  clock.advance(duration);
  line.report("reading", 0.5);
  await line.during(Promise.resolve());
  expect([written, clock.pending]).toEqual([[], 0]);
});

test("a build reports how far reading and signing have come", async () => {
  const zone = ZONE_HEAD + Array.from({ length: 5000 }, (_, index) => `h${index % 600} TXT ${index}\n`).join("");
  const shares = { "reading zone": [], "signing t.example.": [] };
  const progress = (step, share) => shares[step]?.push(share);
  await buildFiles({ "c.yaml": "zones: [{ file: zone, dnssec: true }]", zone }, { progress });
  for (const reported of Object.values(shares)) {
    expect(reported.some((share) => share > 0.1 && share < 0.9)).toBe(true);
    expect(reported.at(-1)).toBeLessThanOrEqual(1);
  }
});
