import { expect, test } from "vitest";
import { discoverAgent, discoverDots, discoverOdar, discoverResolvers, InputError } from "../../../src/index.js";
import { INDEX_PATH } from "../../../src/profiles/odar/cid-index.js";
import { askHttp2, openHttp2 } from "../../support/encrypted.js";
import { ask, dataAt, EVERY_PROFILE, fixture, reaching, ZONE } from "../../support/fixtures.js";

test.each([
  [{ kind: "expired-rrsig", name: "_agent.a.t.example" }, "dnssec", /expired/],
  [{ kind: "bogus-rrsig", name: "*.a.t.example", type: "TXT" }, "dnssec", /signature/],
  [{ kind: "missing-rrsig", name: "_agent.a.t.example", type: "SVCB" }, "dnssec", /sign/],
  [{ kind: "bad-agent-sig", name: "a.t.example" }, "txt-signature", /does not verify/],
  [{ kind: "stale-svcb-digest", name: "a.t.example" }, "svcb-digest", /digest/],
])("%j fails one check of one agent, outlasts a change, and can be mended", async (defect, check, detail) => {
  const dns = await fixture({ config: EVERY_PROFILE, https: true });
  const verify = (name) => discoverAgent(name, { ...reaching(dns), connect: true, timeout: 20_000 });
  const mend = await dns.spoil(defect);
  await dns.add("other.t.example TXT change");
  expect(await verify("a.t.example")).toMatchObject({
    outcome: "verification-failed",
    failure: { check, detail: expect.stringMatching(detail) },
    dnssec: check === "dnssec" ? "bogus" : "secure",
  });
  expect((await verify("b.t.example")).outcome).toBe("found");
  await mend();
  expect((await verify("a.t.example")).outcome).toBe("found");
});

test("a disagreeing mirror is rejected, and the DNSSEC-secure endpoints stand", async () => {
  const dns = await fixture({ config: EVERY_PROFILE, https: true });
  await dns.spoil({ kind: "disagreeing-mirror", name: "a.t.example" });
  expect(await discoverAgent("a.t.example", { ...reaching(dns), connect: true, timeout: 20_000 })).toMatchObject({
    outcome: "found",
    endpoints: [{ port: 443 }],
    failure: { check: "mirror-agreement", detail: expect.stringMatching(/444/) },
  });
});

test("an ODAR identity is revoked on both channels", async () => {
  const dns = await fixture({ config: EVERY_PROFILE, https: true });
  const outcomes = async () => {
    const { body } = await askHttp2(openHttp2(dns.httpsPort), {
      path: INDEX_PATH,
      headers: { ":authority": "dns.t.example" },
    });
    return [(await discoverOdar("198.51.100.1", reaching(dns))).outcome, JSON.parse(body).entries[0].status];
  };
  expect(await outcomes()).toEqual(["found", "valid"]);
  await dns.spoil({ kind: "revoked-odar", name: "dns.t.example" });
  expect(await outcomes()).toEqual(["revoked", "revoked"]);
});

test("a NAPTR chain leads back to its start, under good signatures", async () => {
  const dns = await fixture({ config: EVERY_PROFILE });
  expect((await discoverDots("t.example", reaching(dns))).method).toBe("s-naptr");
  await dns.spoil({ kind: "naptr-loop", name: "t.example" });
  const back = { flags: "", replacement: "t.example" };
  expect(await dataAt(dns, "signal.t.example NAPTR")).toMatchObject([back, back]);
  expect(await discoverDots("t.example", reaching(dns))).toMatchObject({ method: "dns-sd", dnssec: "secure" });
});

test("a wrong fingerprint is found out only by connecting", async () => {
  const { fingerprint, dotPort: port } = await fixture({ dot: true });
  const resolver = { name: "R", domain: "t.example", host: "r.t.example", addresses: ["127.0.0.1"] };
  const dns = await fixture({ zones: [ZONE], config: { resolvers: [{ ...resolver, fingerprint, dot: { port } }] } });
  const statusOf = async (connect) =>
    (await discoverResolvers("t.example", { server: dns.server, connect, timeout: 20_000 })).resolvers[0].status;
  expect(await statusOf(true)).toBe("verified");
  await dns.spoil({ kind: "wrong-fingerprint", name: "t.example" });
  expect([await statusOf(false), await statusOf(true)]).toEqual(["advertised", "refused"]);
});

test.each([
  [{ kind: "bogus-rrsig", name: "absent.t.example" }, "no such RRSIG record"],
  [{ kind: "bad-agent-sig" }, "no such signed agent"],
  [{ kind: "revoked-odar" }, "no such declared ODAR resolver"],
  [{ kind: "naptr-loop", type: "A" }, "takes no type"],
  [{ kind: "toString" }, "not a kind of defect"],
])("%j is refused, and leaves no trace", async (defect, message) => {
  const dns = await fixture({ zones: [ZONE], dnssec: true });
  const error = await dns.spoil(defect).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toContain(message);
  await dns.add("absent.t.example A 198.51.100.1");
  expect((await ask(dns, "absent.t.example A", { dnssec: true })).answers).toHaveLength(2);
});
