import type { PublishedZone, Signing } from "../../build/snapshot.js";
import { KEY_ALGORITHMS } from "../../dnssec/key-algorithms.js";
import type { NextStep, ZoneKeyStatus } from "../../dnssec/key-status.js";
import { type Content, type Html, html } from "../../html/html.js";
import { badge, card, copyable, countedInGroups, facts, list, moment, muted, withCode } from "../../html/widgets.js";
import { hostText } from "../../wire/name.js";
import { formatRecord } from "../../zone/write.js";
import { section } from "./section.js";
import type { View } from "./view.js";

export function zonesSection(view: View): Promise<Html> {
  return section(view, {
    id: "zones",
    title: "Zones",
    items: view.snapshot.zones,
    whenEmpty: "No zone is served. Name a zone file, or list one under `zones`.",
    draw: (zone) => zoneCard(zone, view),
  });
}

function zoneCard(published: PublishedZone, { survey, clock, snapshot }: View): Html {
  const { zone, serial, signing } = published;
  const name = hostText(zone.origin);
  if (zone.buffers.isUnavailable) return card(name, badge("bad", "Not served"), facts({ Answers: "SERVFAIL" }));
  const isHeld = snapshot.failures.some((failure) => failure.kind === "zone" && failure.name === name);
  const records = countedInGroups(survey.recordCounts.get(zone) ?? 0, "record");
  const search = String(new URLSearchParams({ zone: name, dnssec: "on" }));
  return card(
    name,
    html`${isHeld && badge("warn", "Last good version")} ${signingBadges(published, clock.now())} <a href="/records?${search}">${records}</a>`,
    facts({
      Serial: serial,
      ...(signing && signingFacts(name, signing, clock.now())),
    }),
  );
}

function signingBadges({ zone, signing }: PublishedZone, now: number): Content {
  if (!signing) return zone.isSigned ? badge("good", "Signed elsewhere") : badge("plain", "Unsigned");
  return [
    signing.expiresAt * 1000 <= now ? badge("bad", "Signatures expired") : badge("good", "Signed"),
    signing.next.some(({ by }) => by === "operator") && badge("warn", "Waiting for you"),
  ];
}

function signingFacts(name: string, signing: Signing, now: number): Record<string, Content> {
  const { renewAt, expiresAt, keys, ds, next } = signing;
  const stepsBy = (actor: NextStep["by"]): Content =>
    list(next.filter(({ by }) => by === actor).map((step) => describeStep(step, now)));
  return {
    "Next signing": moment(renewAt * 1000, now),
    "Signatures expire": moment(expiresAt * 1000, now),
    Keys: list(keys.map(describeKey)),
    DS:
      ds.length > 0
        ? ds.map((record) => copyable(formatRecord(record), `the DS record of ${name}`))
        : muted("None for the parent yet"),
    "Your next step": stepsBy("operator"),
    Scheduled: stepsBy("zonecast"),
  };
}

function describeKey({ role, tag, algorithm, state, created }: ZoneKeyStatus): Html {
  const day = new Date(created * 1000).toISOString().slice(0, 10);
  const details = `${KEY_ALGORITHMS.get(algorithm)?.mnemonic ?? algorithm}, created ${day}`;
  return html`${role.toUpperCase()} ${tag}, ${state} ${muted(details)}`;
}

function describeStep({ action, at }: NextStep, now: number): Html {
  return html`${withCode(action[0].toUpperCase() + action.slice(1))} ${at !== undefined && moment(at * 1000, now)}`;
}
