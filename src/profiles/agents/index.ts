// DNS-Native AI Agent Naming and Resolution (draft-cui-dns-native-agent-naming-resolution-01).
import { formatHost } from "../../wire/name.js";
import type { Profile } from "../profile.js";
import { checkAgents, unsignedAgents } from "./check.js";
import { type AgentSummary, publishAgent } from "./records.js";
import type { Agent } from "./schema.js";

export const agents: Profile<Agent, AgentSummary> = {
  loadSchema: async () => (await import("./schema.js")).schema,
  publish: publishAgent,
  check: checkAgents,
  adopt: unsignedAgents,
  describe({ name, keyId, algorithm, versions }) {
    const names = versions.map(({ agentVersion, target }) => agentVersion ?? target).join(", ") || "no versions";
    return `agent ${formatHost(name)}: ${names}; signed with ${keyId} (${algorithm})`;
  },
};
