// A record of every type, as zonecast writes it, must mean the same bytes to each of the other readers.
import { execFileSync } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, onTestFinished, test } from "vitest";
import { Class, DEFAULT_CODE_POINTS as codePoints } from "../../src/wire/codes.js";
import { decodeMessage, encodeMessage } from "../../src/wire/message-codec.js";
import { lowerByte } from "../../src/wire/name.js";
import { formatType } from "../../src/wire/rdata/registry.js";
import type { ResourceRecord } from "../../src/wire/record.js";
import { readRecords } from "../../src/zone/read.js";
import { formatRecord } from "../../src/zone/write.js";
import { readWithBind } from "../support/bind-reader.js";
import { startKnot, startNsd } from "../support/peers.js";
import { sampleZone, VALID_RDATA } from "../support/rdata-samples.js";
import { comparable, loadZoneText } from "../support/zone-text.js";

const DRAFT_RECORDS = `dnst DNST UDP DOT
dnst NSEC @ DNST
svcb SVCB 1 a+b adn=dns.test fp_sha256=${"0F".repeat(32)} agent-version=v1 ohttp mandatory=adn,ohttp
Bob's\\ \\#1\\\\._ipp._tcp TXT ""
`;
// Left out, because no way of writing them helps: ldns takes a label "@" for the origin, and Knot knows one LOC size.
const samples = VALID_RDATA.filter((sample) => !/^(CNAME \\@|LOC \\#)/.test(sample));
const { records } = loadZoneText(sampleZone(samples) + DRAFT_RECORDS);
const without = (list: ResourceRecord[], ...types: string[]) =>
  list.filter(({ type }) => !types.includes(formatType(type)));

const FITS_UDP = 400;

const folder = mkdtempSync(join(tmpdir(), "zonecast-export-"));
afterAll(() => rmSync(folder, { recursive: true }));

async function ask(port: number, { name, type }: ResourceRecord) {
  const socket = createSocket("udp4");
  socket.send(encodeMessage({ questions: [{ name, type, class: Class.IN }] }), port, "127.0.0.1");
  const [reply] = await once(socket, "message");
  socket.close();
  const { answers, authorities } = decodeMessage(reply);
  return [...answers, ...authorities].filter((record) => record.type === type && record.name.length === name.length);
}

describe.each([{ codePoints }, { generic: true }])("written with %j", (style) => {
  const file = join(folder, Object.keys(style).join());
  const apexFirst = records.toSorted((a, b) => a.name.length - b.name.length);
  writeFileSync(file, apexFirst.map((record) => `${formatRecord(record, style)}\n`).join(""));

  test("BIND reads the same records", () => {
    const bind = readWithBind(file, "example.");
    expect(comparable(bind.records ?? []), bind.log).toEqual(comparable(records));
  });

  test("ldns reads the same records", () => {
    const read = readRecords(
      execFileSync("ldns-read-zone", ["-U", "SOA", file], { encoding: "utf8" }).replace(/^.*\tTYPE(23|40)\t.*$/gm, ""),
    );
    // ldns has the wrong layout for these two types, in whatever form they come.
    expect(comparable(read)).toEqual(comparable(without(records, "NSAP-PTR", "SINK")));
  });

  test.each([
    ["NSD", startNsd],
    ["Knot", startKnot],
  ])("%s serves the same records", async (_name, start) => {
    const peer = await start({ zones: [{ origin: "example.", file }] });
    onTestFinished(() => peer.stop());
    // Neither answers a question for these types, and both change the letter case of some names.
    const expected = without(records, "NSEC3", "RRSIG").filter(({ rdata }) => rdata.length < FITS_UDP);
    const folded = (list: ResourceRecord[]) =>
      comparable(list.map((record) => ({ ...record, rdata: record.rdata.map(lowerByte) })));
    const served: ResourceRecord[] = [];
    for (const record of expected) served.push(...(await ask(peer.port, record)));
    expect(folded(served)).toEqual(folded(expected));
  });
});
