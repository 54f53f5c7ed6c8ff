import { printable } from "../common/printable.js";
import { formatProblem } from "../common/problems.js";
import type { MdnsEvent } from "../net/multicast/service.js";
import { displayInstance } from "../profiles/dns-sd.js";
import type { ServerEvent } from "../server/events.js";
import { describeFailure } from "./output.js";
import { describeZone, shortList } from "./summary.js";

export function logEvent(event: ServerEvent): void {
  process.stderr.write(`${new Date().toISOString()} ${describeEvent(event)}\n`);
}

function describeEvent(event: ServerEvent): string {
  switch (event.kind) {
    case "published": {
      const before = new Set(event.previous.zones.map(describeZone));
      const changed = event.snapshot.zones.map(describeZone).filter((line) => !before.has(line));
      const known = new Set(event.previous.warnings.map(formatProblem));
      const warnings = event.snapshot.warnings.map(formatProblem).filter((text) => !known.has(text));
      return [["reloaded", ...shortList(changed, String)].join("; "), ...warnings].join("\n");
    }
    case "build-failed":
      return `reload failed, so the answers stay as they were\n${describeFailure(event.error)}`;
    case "instance-down":
      return printable(`withdrawing ${displayInstance(event.instance)}: ${event.reason}`);
    case "instance-up":
      return printable(`${displayInstance(event.instance)} answers again`);
    case "mdns":
      return printable(`mDNS: ${describeMdnsEvent(event.event)}`);
    case "info":
      return printable(event.message);
    case "warning":
      return printable(`warning: ${event.message}`);
    case "error":
      return describeFailure(event.error);
  }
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
