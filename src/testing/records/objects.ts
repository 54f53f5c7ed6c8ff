// Records that are given as objects, written as lines of a master file.

import { type Answer, decode } from "dns-packet";
import { z } from "zod";
import { checkerFor, reading, refusal } from "../../api/input.js";
import { UserError } from "../../common/problems.js";
import { toByteString, utf8ToByteString } from "../../wire/bytes.js";
import type { CodePoints } from "../../wire/codes.js";
import { decodeMessage } from "../../wire/message-codec.js";
import { formatName, parseName } from "../../wire/name.js";
import { formatGenericRdata } from "../../wire/rdata/codec.js";
import { readType, wholeNumber } from "../input.js";
import { encodeRecord } from "../packet-record.js";
import type { RecordObject } from "../types.js";
import { holdsText, quoteLongText } from "./txt.js";

/** RFC 2181 §8. */
const MAX_TTL = 2 ** 31 - 1;
const EXAMPLE = 'write it like { name: "www.t.example", type: "A", data: "198.51.100.7" }';

const checkRecord = checkerFor<RecordObject>({
  name: z.string(),
  type: z.string(),
  ttl: z.number(),
  data: z.unknown(),
});

/** Throws an InputError about `what`. */
export function linesOf(what: string, record: RecordObject, codePoints: CodePoints): string {
  checkRecord(what, record);
  const { name, type, ttl, data } = record;
  const values: unknown[] = [data ?? []].flat();
  if (!name || !type || values.length === 0) throw refusal(what, "it needs a name, a type and data", EXAMPLE);
  return reading(what, () => {
    const code = readType(type, codePoints);
    const owner = formatName(parseName(utf8ToByteString(name)));
    const head = `${owner} ${ttl === undefined ? "" : wholeNumber("TTL", ttl, 0, MAX_TTL)} ${type}`;
    if (holdsText(code)) return `${head} ${values.map(quotedValue).join(" ")}`;
    return values.map((value) => `${head} ${dataText(record, value)}`).join("\n");
  });
}

function quotedValue(value: unknown): string {
  if (typeof value === "string") return quoteLongText(utf8ToByteString(value));
  if (value instanceof Uint8Array) return quoteLongText(toByteString(value));
  throw new UserError("the data of a TXT record is not text", "give a string, or a list of strings");
}

function dataText({ name, type }: RecordObject, data: unknown): string {
  if (typeof data === "string") return data;
  if (data instanceof Uint8Array) return formatGenericRdata(data);
  const message = encodeRecord({ name, type, data } as Answer);
  // dns-packet writes 0 for a field that is misspelt.
  const fields = Object.keys((decode(message).answers?.[0] as { data: object } | undefined)?.data ?? {});
  const unknown = Object.keys(data as object).find((key) => !fields.includes(key));
  if (unknown === undefined) return formatGenericRdata(decodeMessage(message).answers[0].rdata);
  throw new UserError(`${type} data has no field "${unknown}"`, `the fields are ${fields.join(", ")}`);
}
