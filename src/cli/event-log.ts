import { printable } from "../common/printable.js";
import { formatProblem, InputError, type Problem } from "../common/problems.js";
import type { MdnsEvent } from "../net/multicast/service.js";
import { displayInstance } from "../profiles/dns-sd.js";
import type { ServerEvent } from "../server/events.js";
import type { LogEntry, LogLevel } from "./log.js";
import { describeFailure } from "./output.js";
import { describeZone, shortList } from "./summary.js";

/** What the log says of an event. */
export function eventEntries(event: ServerEvent): LogEntry[] {
  const entry = (level: LogLevel, message: string, fields: object = {}): LogEntry[] => [
    { level, message, fields: { event: event.kind, ...fields } },
  ];
  switch (event.kind) {
    case "published": {
      const before = new Set(event.previous.zones.map(describeZone));
      const changed = event.snapshot.zones.map(describeZone).filter((line) => !before.has(line));
      const known = new Set(event.previous.warnings.map(formatProblem));
      const warnings = event.snapshot.warnings.filter((problem) => !known.has(formatProblem(problem)));
      return [...entry("info", ["reloaded", ...shortList(changed, String)].join("; ")), ...warnings.map(warningEntry)];
    }
    case "build-failed": {
      const message = `reload failed, so the answers stay as they were\n${describeFailure(event.error)}`;
      return entry("error", message, problemsOf(event.error));
    }
    case "instance-down": {
      const instance = displayInstance(event.instance);
      return entry("warn", printable(`withdrawing ${instance}: ${event.reason}`), { instance });
    }
    case "instance-up": {
      const instance = displayInstance(event.instance);
      return entry("info", printable(`${instance} answers again`), { instance });
    }
    case "mdns": {
      const isWarning = event.event.kind === "warning" || event.event.kind === "renamed";
      return entry(isWarning ? "warn" : "info", printable(`mDNS: ${describeMdnsEvent(event.event)}`));
    }
    case "info":
      return entry("info", printable(event.message));
    case "warning":
      return entry("warn", printable(`warning: ${event.message}`));
    case "error":
      return entry("error", describeFailure(event.error), problemsOf(event.error));
  }
}

/** A likely mistake in the sources. */
export function warningEntry(problem: Problem): LogEntry {
  return { level: "warn", message: formatProblem(problem), fields: { event: "warning", problems: [problem] } };
}

function problemsOf(error: Error): object {
  return error instanceof InputError ? { problems: error.problems } : {};
}

function describeMdnsEvent(event: MdnsEvent): string {
  switch (event.kind) {
    case "renamed":
      return `${displayInstance(event.declared)} is taken, so the name is now ${displayInstance(event.name)}`;
    case "announced":
      return `announced on ${event.interface}`;
    case "interface-up":
      return `probing on ${event.interface}`;
    case "interface-down":
      return `${event.interface} is gone`;
    case "waiting":
      return "waiting for a network";
    case "warning":
      return `warning: ${event.message}`;
  }
}
