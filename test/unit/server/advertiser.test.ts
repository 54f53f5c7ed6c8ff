import { expect, test } from "vitest";
import { Advertiser } from "../../../src/server/advertiser.js";
import { State } from "../../../src/state/state.js";
import { memoryStorage } from "../../../src/state/storage.js";
import { fakeClock } from "../../support/fake-clock.js";
import { A, toRecords } from "../../support/mdns-simulation.js";

test.each([7, null, "two..dots"])("a remembered name of %j is reported with its file", async (name) => {
  const storage = memoryStorage();
  const state = new State(storage);
  state.writeJson("mdns-names.json", { "router.local.": name });
  await state.commit();
  const advertiser = new Advertiser(storage, fakeClock(), () => undefined);
  const advertisement = { records: toRecords([A]), interfaceHosts: [] };
  await expect(advertiser.publish({ advertisement, settings: { mdns: { interfaces: [] } } })).rejects.toThrow(
    /mdns-names.json is damaged/,
  );
});
