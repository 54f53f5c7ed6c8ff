import type { Template } from "../starter.js";
import { hostedQuestions, hostedStarter, yamlText } from "../starter.js";

export const template: Template = {
  name: "dots",
  description: "publish a DOTS server for DDoS mitigation",
  exampleFlags: "--zone example.net --address 203.0.113.46",
  questions: hostedQuestions("DOTS server", "dots", "mitigation.example"),
  write(answers) {
    const { zone, name, address } = answers;
    const declarations = `dots:
  - domain: ${yamlText(zone)} # where DOTS clients look
    servers: # clients prefer the first
      - host: ${yamlText(name)}
        addresses: [${yamlText(address)}]
        signal.udp: 4646
        signal.tcp: 4646
        data.tcp: 443
    # call-home:
    #   - { host: ${name}, signal.udp: 4647 } # Call Home has no default port
`;
    return hostedStarter(answers, declarations, `dots ${zone}`);
  },
};
