// The log of a running server. It goes to stderr.
export const LOG_LEVELS = ["info", "warn", "error"] as const;
export const LOG_FORMATS = ["text", "json"] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];
export type LogFormat = (typeof LOG_FORMATS)[number];

export interface LogEntry {
  readonly level: LogLevel;
  /** Safe for a terminal: users' text in it is escaped. */
  readonly message: string;
  /** For the JSON form. `event` says what kind of entry it is. */
  readonly fields: { readonly event: string; readonly [name: string]: unknown };
}

export type Log = (entry: LogEntry) => void;

export async function openLog(format: LogFormat): Promise<Log> {
  if (format === "text") return ({ message }) => void process.stderr.write(`${new Date().toISOString()} ${message}\n`);
  const { pino } = await import("pino");
  const options = {
    base: null,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (level: string) => ({ level }) },
  };
  const logger = pino(options, process.stderr);
  return ({ level, message, fields }) => logger[level](fields, message);
}

/** Leaves out the entries below `least`. */
export function atLevel(least: LogLevel, log: Log): Log {
  return (entry) => {
    if (LOG_LEVELS.indexOf(entry.level) >= LOG_LEVELS.indexOf(least)) log(entry);
  };
}
