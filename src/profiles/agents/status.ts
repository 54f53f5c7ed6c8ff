import { type Content, type Html, html } from "../../html/html.js";
import { badge, card, code, facts, muted, table, withCode } from "../../html/widgets.js";
import { Type } from "../../wire/codes.js";
import type { Name } from "../../wire/name.js";
import { hostText, parentName } from "../../wire/name.js";
import type { DiscoveryStep } from "../discovery.js";
import type { StatusSection } from "../hooks.js";
import { isAgentIdentity, isAgentRecordName } from "./identity.js";
import type { MirroredBinding } from "./mirror.js";
import type { AgentSummary } from "./records.js";
import { type Verification, verifyAgent } from "./self-check.js";

const STATES: Readonly<Record<Verification["state"], Html>> = {
  verified: badge("good", "Verified"),
  "signed-zone": badge("plain", "DNSSEC only"),
  unverified: badge("warn", "Not verified"),
  failed: badge("bad", "Verification failed"),
};

const STEP_STATES: Readonly<Record<DiscoveryStep["status"], Html>> = {
  ok: badge("good", "Passed"),
  note: badge("plain", "Note"),
  failed: badge("bad", "Failed"),
};

export const status: StatusSection<AgentSummary, Name> = {
  title: "Agents",
  position: 10,
  whenEmpty: "No agent is published. List one under `agents`.",
  records: {
    types: [Type.SVCB, Type.TXT],
    test: (record) => (record.type === Type.SVCB ? isAgentRecordName(record.name) : isAgentIdentity(record)),
  },
  items: (_, records) => [...new Set(records.map(({ name }) => parentName(name)))],
  draw: async (agent, view) => agentCard(agent, await verifyAgent(agent, view)),
};

function agentCard(agent: Name, { state, steps, versions, identity = {} }: Verification): Html {
  const name = hostText(agent);
  const { kid, alg, "agent-desc": descriptor } = identity;
  const columns = ["Version", "Priority", "Endpoint", "Protocols", "ALPN"];
  return card(name, STATES[state], [
    versions.length > 0 && table(`Versions of ${name}`, columns, versions.map(versionRow)),
    facts({
      Versions: versions.length === 0 && muted("None published here"),
      Key: kid && html`${code(kid)} ${muted(alg)}`,
      Descriptor: descriptor && code(descriptor),
      Checks: html`<ul class="checks">${steps.map(describeStep)}</ul>`,
    }),
  ]);
}

function versionRow({ agentVersion, priority, target, port, agentProtocols, alpn }: MirroredBinding): Content[] {
  const orNone = (text: string | undefined): Content => text || muted("none");
  return [
    html`<strong>${orNone(agentVersion)}</strong>`,
    priority,
    code(`${target || "."}:${port}`),
    orNone(agentProtocols?.join(", ")),
    orNone(alpn?.join(", ")),
  ];
}

function describeStep({ status, detail }: DiscoveryStep): Html {
  return html`<li>${STEP_STATES[status]} <span>${withCode(detail)}</span></li>`;
}
