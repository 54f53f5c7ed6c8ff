// biome-ignore-all lint/suspicious/noTemplateCurlyInString: $GENERATE modifiers look like template placeholders.
// What must hold for any input. The unit tests run each property briefly, and `npm run fuzz` for minutes.
import assert from "node:assert/strict";
import fc from "fast-check";
import { InputError } from "../../src/common/problems.js";
import { Class, DEFAULT_CODE_POINTS as codePoints, Type } from "../../src/wire/codes.js";
import { WireError } from "../../src/wire/errors.js";
import type { Message } from "../../src/wire/message.js";
import { decodeMessage, encodeMessage } from "../../src/wire/message-codec.js";
import { childName, formatName, type Name, parseName, ROOT } from "../../src/wire/name.js";
import { canonicalRdata, formatGenericRdata, formatRdata, validateRdata } from "../../src/wire/rdata/codec.js";
import { formatType } from "../../src/wire/rdata/registry.js";
import type { ResourceRecord } from "../../src/wire/record.js";
import { readRecords } from "../../src/zone/read.js";
import { formatRecord } from "../../src/zone/write.js";
import { INVALID_RDATA, VALID_RDATA } from "../support/rdata-samples.js";
import { comparable, hexOf, loadZoneText, memoryFiles, recordOf, ZONE_HEAD } from "../support/zone-text.js";

const NEWER_RDATA = [
  "DNST UDP DOT",
  `SVCB 1 . adn=dns.test fp_sha256=${"AB".repeat(32)} agent-version=v1 agent-protocols=a2a,anp`,
  "SVCB 1 . ohttp tls-supported-groups=29,23 docpath=a,b pvd oots=do53:100,dot:5",
];
const SAMPLES = [...VALID_RDATA, ...NEWER_RDATA];

const DIRECTIVES = [
  "$ORIGIN sub",
  "$ORIGIN .",
  "$TTL 1h30m",
  "$INCLUDE inner other",
  '$GENERATE 1-9/2 host${-1,3,x} 60 IN MX "10 mail$.$$"',
  "$GENERATE 14-17 ${0,3,n}.r PTR h\\$$",
  " 5 IN TXT ( one ; comment\r\n two )",
  "* CLASS1 1w CNAME @",
  "Caf\xc3\xa9._ipp._tcp SRV 0 0 1 x",
  "x NS ns.x",
];
const files = memoryFiles({ inner: " A 192.0.2.1\nin TXT a\n" });

/** Every form in which we write a record reads back as that record. */
export function assertRoundTrip(record: ResourceRecord): void {
  const readable = `${formatType(record.type, codePoints)} ${formatRdata(record.type, record.rdata, { codePoints })}`;
  const lines = [
    formatRecord(record, { codePoints }),
    formatRecord(record, { generic: true }),
    `${formatName(record.name)} ${record.ttl} ${readable}`,
  ];
  for (const line of lines) {
    assert.match(line, /^[ -~]+$/);
    assert.deepEqual(comparable(readRecords(line)), comparable([record]), line);
  }
}

/** Received RDATA may break the rules for published records. The reader then refuses it in any form. */
function assertWritable({ name, type, rdata }: ResourceRecord): void {
  assert.equal(canonicalRdata(type, rdata).length, rdata.length);
  formatRecord({ name, type, ttl: 0, rdata }, { codePoints });
  try {
    recordOf(`TYPE${type} ${formatGenericRdata(rdata)}`);
  } catch (thrown) {
    if (thrown instanceof InputError) return;
    throw thrown;
  }
  assertRoundTrip({ name, type, ttl: 0, rdata });
}

function unlessMalformed<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (thrown) {
    if (thrown instanceof WireError) return undefined;
    throw thrown;
  }
}

/** Replaces a few short stretches anywhere in the input with pieces from `insertions` or with any byte. */
function edited(inputs: fc.Arbitrary<Uint8Array>, insertions: readonly string[]): fc.Arbitrary<Buffer> {
  const anyByte = fc.nat(255).map((byte) => String.fromCharCode(byte));
  const edit = fc.tuple(fc.noBias(fc.nat(65_535)), fc.nat(2), fc.oneof(fc.constantFrom("", ...insertions), anyByte));
  return fc.tuple(inputs, fc.array(edit, { maxLength: 3 })).map(([input, edits]) => {
    let text = Buffer.from(input).toString("latin1");
    for (const [place, removed, inserted] of edits) {
      const at = place % (text.length + 1);
      text = text.slice(0, at) + inserted + text.slice(at + removed);
    }
    return Buffer.from(text, "latin1");
  });
}

const TEXT_PIECES = [
  ...' \t\n\r"();\\.@$,=:-019{}',
  "\\#",
  "\\255",
  "4294967296",
  "\xc2\xa0",
  "\xe2\x80\x9c",
  "\xef\xbb\xbf",
];
const WIRE_PIECES = [..."\x00\x01\x02\x03\x20\x3f\x40\x80\xff", "\xc0\x0c", "\x00\x00"];

const sampleRecord = fc.noBias(fc.constantFrom(...SAMPLES.map(recordOf)));

const anyName = fc
  .array(fc.uint8Array({ minLength: 1, maxLength: 12 }), { maxLength: 4 })
  .map((labels): Name => childName(ROOT, ...labels.map((label) => Buffer.from(label).toString("latin1"))));

const zoneLine = fc.oneof(
  {
    weight: 3,
    arbitrary: fc.noBias(fc.constantFrom(...SAMPLES, ...INVALID_RDATA)).map((rdata) => Buffer.from(`x ${rdata}\n`)),
  },
  { weight: 1, arbitrary: fc.constantFrom(...DIRECTIVES).map((line) => Buffer.from(`${line}\n`, "latin1")) },
);

const zoneText = fc
  .tuple(
    fc.constantFrom(ZONE_HEAD, "$TTL 1\n", ""),
    edited(
      fc.array(zoneLine, { minLength: 1, maxLength: 3 }).map((lines) => Buffer.concat(lines)),
      TEXT_PIECES,
    ),
  )
  .map(([head, body]) => Buffer.concat([Buffer.from(head), body]));

const message = fc.array(sampleRecord, { minLength: 1, maxLength: 3 }).map((records) =>
  encodeMessage({
    questions: [{ name: records[0].name, type: Type.ANY, class: Class.IN }],
    answers: records.map((record) => ({ ...record, class: Class.IN })),
    edns: { version: 0, udpSize: 1232, dnssecOk: true, options: [{ code: 10, data: new Uint8Array(8) }] },
  }),
);

const recordsIn = ({ answers, authorities, additionals }: Message) => [...answers, ...authorities, ...additionals];

export const PROPERTIES = {
  "any name reads back from its text": fc.property(anyName, (name) => {
    assert.equal(parseName(formatName(name)), name);
    assertRoundTrip({ name, type: Type.PTR, ttl: 1, rdata: Buffer.from(name, "latin1") });
  }),

  "mutated RDATA is refused with a WireError or reads back from its text": fc.property(
    sampleRecord.chain((record) =>
      edited(fc.constant(record.rdata), WIRE_PIECES).map((rdata) => ({ ...record, rdata })),
    ),
    (record) => {
      const isValid = unlessMalformed(() => validateRdata(record.type, record.rdata, codePoints) ?? true);
      if (isValid) assertWritable(record);
      else assert.equal(formatRdata(record.type, record.rdata, { codePoints }), formatGenericRdata(record.rdata));
    },
  ),

  "mutated zone text gives problems or valid records that read back": fc.property(
    zoneText,
    fc.constantFrom("example.", null),
    (text, origin) => {
      for (const record of loadZoneText(text, { origin, files }).records.slice(0, 12)) {
        validateRdata(record.type, record.rdata);
        assertRoundTrip(record);
      }
    },
  ),

  "a mutated message is refused with a WireError or survives encoding and text": fc.property(
    edited(message, WIRE_PIECES),
    fc.boolean(),
    (bytes, lenient) => {
      const decoded = unlessMalformed(() => decodeMessage(bytes, { lenient }));
      if (!decoded) return;
      const records = recordsIn(decoded);
      // An update may name a whole set by empty RDATA.
      const withData = records.filter(({ rdata }) => rdata.length > 0);
      for (const record of withData) assertWritable(record);
      // Compression may take a name's letter case from an earlier one.
      const folded = (list: ResourceRecord[]) =>
        list.map(({ type, rdata }) => rdata.length > 0 && hexOf(canonicalRdata(type, rdata)));
      assert.deepEqual(folded(recordsIn(decodeMessage(encodeMessage(decoded), { lenient }))), folded(records));
    },
  ),
};
