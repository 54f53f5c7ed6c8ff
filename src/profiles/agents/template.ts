import type { Template } from "../starter.js";
import { hostedQuestions, hostedStarter, yamlText } from "../starter.js";

export const template: Template = {
  name: "agent",
  description: "host a signed zone with one AI agent",
  exampleFlags: "--name translator.agents.example.com --address 203.0.113.50",
  questions: hostedQuestions("agent", "assistant", "agents.example"),
  write(answers) {
    const { name, address } = answers;
    const declarations = `agents:
  - name: ${yamlText(name)}
    addresses: [${yamlText(address)}]
    versions: # clients prefer the first
      - version: v1
        port: 443
        alpn: [h2]
        protocols: [a2a]
    # descriptor: # a document about the agent, whose digest goes into the signed TXT record
    #   url: https://${name}/.well-known/agent-descriptor.json
    #   file: descriptor.json
`;
    return hostedStarter(answers, declarations, `agent ${name}`);
  },
};
