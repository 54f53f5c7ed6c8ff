// The signed messages are dnspython's, made at this time.

import { createSecretKey } from "node:crypto";
import { expect, test } from "vitest";
import { altered } from "../../../src/profiles/defects.js";
import { WireError } from "../../../src/wire/errors.js";
import { parseName } from "../../../src/wire/name.js";
import { splitTsig, tsigErrorName } from "../../../src/wire/tsig.js";
import { TsigExchange } from "../../../src/wire/tsig-exchange.js";
import { hexOf } from "../../support/zone-text.js";

const NOW = 1_700_000_000_000;
const bytes = (hex) => Buffer.from(hex, "hex");
const QUERY = bytes("123401000001000000000000076578616d706c650000fc0001");
const REPLY = bytes("123481000001000000000000076578616d706c650000fc0001");
const SIGNED_QUERY = bytes(
  `123401000001000000000001076578616d706c650000fc0001036b6579c00c00fa00ff00000000003d0b686d61632d7368613235360000006553f100012c0020${"f0114abc580230cd214613bfd1e00f31be47dd6c10cc677ba61d339cf7975197"}123400000000`,
);

function exchangeOf({ algorithm = "hmac-sha256", name = "key.example.", secret = "0123456789abcdef".repeat(2) } = {}) {
  return new TsigExchange({ name: parseName(name), algorithm, secret: createSecretKey(Buffer.from(secret)) });
}

const macOf = (signed) => hexOf(splitTsig(signed).tsig.mac);
const verdict = (signed, now = NOW, exchange = exchangeOf()) => tsigErrorName(exchange.check(signed, now));

test.each([
  ["hmac-sha1", "c87fd2303be48d46826bf82e52895f6777884f63"],
  ["hmac-sha256", macOf(SIGNED_QUERY)],
  [
    "hmac-sha512",
    "f53a70f3ec2ec4ae10d8fd1e8f37f9f483bc77d8a0c9b905c1ec357da9463ee6a3557d0a0a151cf396f7a684d4d831d3ed19e80081020e16ccc2d12c0aca6294",
  ],
])("RFC 8945 §4.3: the %s of a request", (algorithm, mac) => {
  expect(macOf(exchangeOf({ algorithm }).sign(QUERY, NOW))).toBe(mac);
});

test("§5.3.1: each reply's MAC covers the one before", () => {
  const exchange = exchangeOf();
  expect(verdict(splitTsig(SIGNED_QUERY), NOW, exchange)).toBe("NONE");
  expect([macOf(exchange.sign(REPLY, NOW)), macOf(exchange.sign(REPLY, NOW))]).toEqual([
    "76f0cab1b98457a33843bf44ab98493edb475e82a76331e99662f8287c4a0933",
    "816d8a0dd5fe9e6cf4da8ddc390318d1bc72ba590ce5abbafbb3cf7911b20a35",
  ]);
});

test.each([
  [-301, "BADTIME"],
  [-300, "NONE"],
  [300, "NONE"],
  [301, "BADTIME"],
])("§5.2.3: %i seconds off, with a fudge of 300, is %s", (seconds, expected) => {
  expect(verdict(splitTsig(SIGNED_QUERY), NOW + 1000 * seconds)).toBe(expected);
});

test.each([
  [{ name: "other.example." }, "BADKEY"],
  [{ algorithm: "hmac-sha512" }, "BADKEY"],
  [{ secret: "another secret" }, "BADSIG"],
])("§5.2.1, §5.2.2: a key with %o gives %s, before the time is looked at", (key, expected) => {
  expect(verdict(splitTsig(SIGNED_QUERY), 0, exchangeOf(key))).toBe(expected);
});

test("§5.2.2: a changed message is BADSIG, and a forwarder may change the ID", () => {
  const { message, tsig } = splitTsig(SIGNED_QUERY);
  expect(verdict({ tsig, message: altered(message) })).toBe("BADSIG");
  expect(verdict({ tsig, message: Buffer.concat([bytes("9999"), message.subarray(2)]) })).toBe("NONE");
});

test("§5.2.2.1: half a MAC is BADTRUNC, and less is malformed", () => {
  const { message, tsig } = splitTsig(SIGNED_QUERY);
  const cutTo = (length) => ({ message, tsig: { ...tsig, mac: tsig.mac.subarray(0, length) } });
  expect(verdict(cutTo(16))).toBe("BADTRUNC");
  expect(() => verdict(cutTo(15))).toThrow(WireError);
});

test("§5.2: a TSIG record that is not the last is malformed", () => {
  const followed = Buffer.concat([SIGNED_QUERY, bytes("00002904d0000000000000")]);
  followed[11] = 2;
  expect(() => splitTsig(followed)).toThrow("something follows");
  expect(splitTsig(QUERY)).toBeUndefined();
});
