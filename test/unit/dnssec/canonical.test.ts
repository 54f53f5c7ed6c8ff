import { describe, expect, test } from "vitest";
import { dsRdata, keyTag, signedData } from "../../../src/dnssec/canonical.js";
import { publicKeyField } from "../../../src/dnssec/key-algorithms.js";
import { nsec3Hash, nsec3Owner } from "../../../src/dnssec/nsec3.js";
import { verifiesUnder } from "../../../src/dnssec/validate/algorithms.js";
import { signing } from "../../../src/dnssec/zone-key.js";
import { Type } from "../../../src/wire/codes.js";
import { formatName, parseName } from "../../../src/wire/name.js";
import { decodeDnskey, decodeRrsig } from "../../../src/wire/rdata/values.js";
import { readRecords } from "../../../src/zone/read.js";
import { ED25519_KEY, keyPairOf, signedExample } from "../../support/signed-example.js";
import { hexOf, recordOf } from "../../support/zone-text.js";

const VECTORS = [
  {
    source: "RFC 6605 §6.1",
    origin: "example.net.",
    secret: "GU6SnQ/Ou+xC5RumuIUIuJZteXT2z0O/ok1s38Et6mQ=",
    dnskey: "257 3 13 GojIhhXUN/u4v54ZQqGSnyhWJwaubCvTmeexv7bR6edbkrSqQpF64cYbcB7wNcP+e+MAnLr+Wi9xMWyQLc8NAA==",
    ds: "55648 13 2 b4c8c1fe2e7477127b27115656ad6256f424625bf5c1e2770ce6d6e37df61d17",
    record: "www.example.net. A 192.0.2.1",
    rrsig: `A 13 3 3600 20100909100439 20100812100439 55648 example.net.
      qx6wLYqmh+l9oCKTN6qIc+bw6ya+KJ8oMz0YP107epXAyGmt+3SNruPFKG7tZoLBLlUzGGus7ZwmwWep666VCw==`,
  },
  {
    source: "RFC 6605 §6.2",
    origin: "example.net.",
    secret: "WURgWHCcYIYUPWgeLmiPY2DJJk02vgrmTfitxgqcL4vwW7BOrbawVmVe0d9V94SR",
    dnskey: `257 3 14 xKYaNhWdGOfJ+nPrL8/arkwf2EY3MDJ+SErKivBVSum1w/egsXvSADtNJhyem5RCOpgQ6K8X1DRSEkrbYQ+OB+v8 /uX45NBwY8rp65F6Glur8I/mlVNgF6W/qTI37m40`,
    ds: "10771 14 4 72d7b62976ce06438e9c0bf319013cf801f09ecc84b8d7e9495f27e305c6a9b0563a9b5f4d288405c3008a946df983d6",
    record: "www.example.net. A 192.0.2.1",
    rrsig: `A 14 3 3600 20100909102025 20100812102025 10771 example.net. /L5hDKIvGDyI1fcARX3z65qrmPsVz73QD1Mr5CEqOiLP
      95hxQouuroGCeZOvzFaxsT8Glr74hbavRKayJNuydCuzWTSSPdz7wnqXL5bdcJzusdnI0RSMROxxwGipWcJm`,
  },
  {
    // The RFC's RRSIG lacks a field, so this one is dnspython's.
    source: "RFC 8080 §6.1",
    origin: "example.com.",
    ...ED25519_KEY,
    ds: "3613 15 2 3aa5ab37efce57f737fc1627013fee07bdf241bd10f3b1964ab55c78e79a304b",
    record: "example.com. MX 10 mail.example.com.",
    rrsig: `MX 15 2 3600 20150819220000 20150729220000 3613 example.com.
      oL9krJun7xfBOIWcGHi7mag5/hdZrKWw15jPGrHpjQeRAvTdszaPD+QLs3fx8A4M3e23mRZ9VrbpMngwcrqNAg==`,
  },
];

describe.each(VECTORS)("$source", (vector) => {
  const dnskey = recordOf(`DNSKEY ${vector.dnskey}`).rdata;
  const rrsig = decodeRrsig(recordOf(`RRSIG ( ${vector.rrsig} )`).rdata);
  const [{ name, rdata }] = readRecords(vector.record, { defaultTtl: 1 });
  const data = signedData(rrsig, name, [rdata]);

  test("the key tag and the DS, whatever the owner's case", () => {
    const ds = recordOf(`DS ${vector.ds}`).rdata;
    expect(keyTag(dnskey)).toBe(rrsig.keyTag);
    expect(hexOf(dsRdata(parseName(vector.origin.toUpperCase()), dnskey, ds[3]))).toBe(hexOf(ds));
  });

  test("the signature verifies over that record, and no other", () => {
    const verifies = (signed) => verifiesUnder(decodeDnskey(dnskey), signed, rrsig.signature);
    expect([verifies(data), verifies(signedData(rrsig, parseName("other.example."), [rdata]))]).toEqual([true, false]);
  });

  test("the private key gives that public key, and signs for it", async () => {
    const { privateKey } = await keyPairOf(vector.origin, vector);
    expect(hexOf(publicKeyField(privateKey))).toBe(hexOf(decodeDnskey(dnskey).publicKey));
    expect(verifiesUnder(decodeDnskey(dnskey), data, await signing(rrsig.algorithm, privateKey)(data))).toBe(true);
  });
});

test("RFC 4034 §6: Ed25519 gives the bytes that ldns gave, whatever the order, case and repeats of the records", async () => {
  const zone = signedExample("nsec");
  const sign = signing(15, (await keyPairOf("example.", ED25519_KEY)).privateKey);
  const rrsigs = [...zone.records()].filter(({ type }) => type === Type.RRSIG);
  expect(rrsigs).toHaveLength(30);
  for (const { name, rdata } of rrsigs) {
    const rrsig = decodeRrsig(rdata);
    const { rdatas } = zone.find(name, rrsig.typeCovered);
    for (const given of [rdatas, rdatas.toReversed(), [...rdatas, ...rdatas]]) {
      const data = signedData({ ...rrsig, signer: parseName("EXAMPLE.") }, name, given);
      expect(hexOf(await sign(data))).toBe(hexOf(rrsig.signature));
    }
  }
});

test.each([
  ["example", "0p9mhaveqvm6t7vbl5lop2u3t2rp3tom"],
  ["*.w.example", "r53bq7cc2uvmubfu5ocmm6pers9tk9en"],
  ["X.Y.W.example", "2vptu5timamqttgl4luu9kg21e0aor3s"],
])("RFC 5155 appendix A: the hash of %s", (name, hash) => {
  const digest = nsec3Hash(parseName(name), Buffer.from("aabbccdd", "hex"), 12);
  expect(formatName(nsec3Owner(digest, parseName("example.")))).toBe(`${hash}.example.`);
});
