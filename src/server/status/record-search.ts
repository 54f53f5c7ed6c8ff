// Finds one page of records where they lie, without an index or a copy of the zones.
import type { Snapshot } from "../../build/snapshot.js";
import { byteStringToUtf8 } from "../../wire/bytes.js";
import { type CodePoints, Type } from "../../wire/codes.js";
import { unescapeText } from "../../wire/escapes.js";
import { formatName, type Name, ROOT } from "../../wire/name.js";
import { formatRdata } from "../../wire/rdata/codec.js";
import { formatType } from "../../wire/rdata/registry.js";
import { type ResourceRecord, recordsOf } from "../../wire/record.js";
import { LOCAL } from "../../zone/advertisement.js";
import type { Zone } from "../../zone/zone.js";
import type { View } from "./view.js";

/** A zone, or what goes out over mDNS. */
export interface Source {
  readonly origin: Name;
  readonly nodeCount: number;
  recordsAt(node: number): readonly ResourceRecord[];
}

/** The place just before a record. Unlike a page number, it takes no counting to get there. */
export type Place = readonly [source: number, node: number, record: number];

export interface Search {
  readonly sources: readonly Source[];
  /** In lower case. Each must occur in the name, the type or the data. */
  readonly words: readonly string[];
  readonly type?: number;
  /** Whether signatures and denial records are wanted when no type is. */
  readonly withDnssec: boolean;
  readonly start: Place;
  readonly direction: 1 | -1;
}

interface Row {
  readonly name: string;
  readonly ttl: number;
  readonly type: string;
  readonly data: string;
}

export interface Results {
  /** In the order of the zones, whatever the direction. */
  readonly rows: readonly Row[];
  /** Where to go on in the same direction. Absent at the end. */
  readonly rest?: Place;
  readonly isOutOfTime?: boolean;
}

const ROWS_A_PAGE = 100;
/** One record's text can take a quarter of a megabyte, so a page also ends at this many characters. */
const TEXT_A_PAGE = 200_000;
/** Milliseconds. A search that nobody waits for any longer ends by itself. */
const TIME_LIMIT = 5000;
const DNSSEC_TYPES: ReadonlySet<number> = new Set([Type.RRSIG, Type.NSEC, Type.NSEC3]);

export function sourcesOf({ zones, advertisement: { records } }: Snapshot): Source[] {
  const inZones = zones.map(
    ({ zone }): Source => ({
      origin: zone.origin,
      nodeCount: zone.nameCount,
      recordsAt: (index) => recordsAt(zone, index),
    }),
  );
  const multicast: Source = { origin: LOCAL, nodeCount: records.length, recordsAt: (node) => [records[node]] };
  return records.length > 0 ? [...inZones, multicast] : inZones;
}

function recordsAt(zone: Zone, index: number): ResourceRecord[] {
  // Not `flatMap`, which takes several times as long.
  const records: ResourceRecord[] = [];
  for (const rrset of zone.rrsetsOfName(index)) for (const record of recordsOf(rrset)) records.push(record);
  return records;
}

export async function findRecords(
  search: Search,
  { snapshot, clock, pace }: Pick<View, "snapshot" | "clock" | "pace">,
): Promise<Results> {
  const { direction } = search;
  const deadline = clock.elapsed() + TIME_LIMIT;
  const matchingRow = matcherFor(search, snapshot.settings.codePoints);
  const rows: Row[] = [];
  let text = 0;
  const endingAt = ([source, node, record]: Place): Results => ({
    rows,
    rest: [source, node, direction > 0 ? record : record + 1],
  });
  for (const [record, place] of walk(search)) {
    if (pace.isDue) {
      if (clock.elapsed() > deadline) return { ...endingAt(place), isOutOfTime: true };
      await pace.giveWay();
    }
    const row = matchingRow(record);
    if (!row) continue;
    if (rows.length === ROWS_A_PAGE || text > TEXT_A_PAGE) return endingAt(place);
    text += row.data.length;
    if (direction > 0) rows.push(row);
    else rows.unshift(row);
  }
  return { rows };
}

/** The records after `start`, or those before it from the nearest on. After a reload, `start` may lie past an end. */
function* walk({ sources, start, direction }: Search): Generator<[ResourceRecord, Place]> {
  const [firstSource, firstNode, firstRecord] = start;
  const entry = (length: number, index = direction > 0 ? 0 : length): number =>
    direction > 0 ? index : Math.min(index, length - 1);
  for (let source = entry(sources.length, firstSource); sources[source]; source += direction) {
    const { nodeCount, recordsAt } = sources[source];
    const isFirst = source === firstSource;
    for (
      let node = entry(nodeCount, isFirst ? firstNode : undefined);
      node >= 0 && node < nodeCount;
      node += direction
    ) {
      const records = recordsAt(node);
      const from = isFirst && node === firstNode ? firstRecord - Number(direction < 0) : undefined;
      for (let index = entry(records.length, from); records[index]; index += direction) {
        yield [records[index], [source, node, index]];
      }
    }
  }
}

/** Gives the row of a record that matches, and nothing for any other. */
function matcherFor(search: Search, codePoints: CodePoints): (record: ResourceRecord) => Row | undefined {
  const isWanted = (type: number): boolean =>
    search.type === undefined ? search.withDnssec || !DNSSEC_TYPES.has(type) : search.type === type;
  let owner = { name: ROOT, text: formatName(ROOT) };
  return ({ name, ttl, type, rdata }) => {
    if (!isWanted(type)) return undefined;
    if (name !== owner.name) owner = { name, text: formatName(name) };
    const data = formatRdata(type, rdata, { codePoints });
    const row = { name: owner.text, ttl, type: formatType(type, codePoints), data };
    const searched = searchable(`${row.name} ${row.type} ${data}`);
    return search.words.every((word) => searched.includes(word)) ? row : undefined;
  };
}

/** People search for "Büro" as well as for the B\195\188ro that they see. */
function searchable(line: string): string {
  return (line.includes("\\") ? `${line} ${byteStringToUtf8(unescapeText(line))}` : line).toLowerCase();
}
