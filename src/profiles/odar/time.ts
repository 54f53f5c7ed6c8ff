import { formatTime } from "../../common/clock.js";

const DATE_TIME = /^(\d{4}-\d\d-\d\d)T([01]\d|2[0-3]):\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/i;

/** An RFC 3339 time as milliseconds since 1970. */
export function parseTime(text: string): number | undefined {
  const day = DATE_TIME.exec(text)?.[1];
  const time = Date.parse(text.toUpperCase());
  // Date.parse takes 30 February for a day in March.
  return day && !Number.isNaN(time) && formatTime(Date.parse(day)).startsWith(day) ? time : undefined;
}
