// The starter projects. Their defaults are names and addresses that are reserved for examples (RFC 2606, RFC 5737).
import { UserError } from "../../common/problems.js";
import { parseInstanceLabel } from "../../profiles/names.js";
import { TRANSPORT_KEYS, TRANSPORTS } from "../../profiles/resolvers/transports.js";
import {
  askingLocally,
  goingLive,
  hostedQuestions,
  hostedStarter,
  isExample,
  LISTEN,
  parseHost,
  parseIp,
  type Template,
  yamlText,
} from "../../profiles/starter.js";
import { parseAddress, reverseName } from "../../wire/address.js";
import { formatHost } from "../../wire/name.js";

const resolver: Template = {
  description: "announce an encrypted resolver on the LAN",
  exampleFlags: '--name "Home DNS" --adn dns.example.com --transports dot,doh',
  questions: [
    {
      flag: "name",
      value: "text",
      text: "the name that people see",
      parse: (text) => parseInstanceLabel(text) && text,
      suggest: () => "Home DNS",
    },
    {
      flag: "adn",
      value: "name",
      text: "the name in the resolver's certificate",
      parse: parseHost,
      suggest: () => "dns.home.example",
    },
    {
      flag: "transports",
      value: "list",
      text: "which of dot, doh and doq it offers",
      parse: parseTransports,
      suggest: () => "dot,doh",
    },
  ],
  write({ name, adn, transports }) {
    const isMadeUp = isExample(adn);
    const offers = TRANSPORT_KEYS.map((key) => {
      const settings = `port: ${TRANSPORTS[key].defaultPort}${key === "doh" ? ", path: /dns-query" : ""}`;
      return `    ${transports.includes(key) ? "" : "# "}${key}: { ${settings} }`;
    });
    const confinement = `# The name in \`adn\` is only an example, so nothing leaves this machine. Remove this key to announce on every LAN.
mdns:
  interfaces: [loopback]

`;
    return {
      yaml: `${isMadeUp ? confinement : ""}resolvers:
  - name: ${yamlText(name)}
    adn: ${yamlText(adn)} # the name in the resolver's certificate
${offers.join("\n")}
    # certificate: /etc/unbound/cert.pem # also publishes its fingerprint, and follows renewals
    # health: true # withdraws a transport while it does not answer
    # For a resolver on another machine:
    # host: router.local
    # addresses: [192.168.1.1]
`,
      trial: `zonecast discover resolvers${isMadeUp ? " --mdns-interface loopback" : ""}`,
      toPublish: isMadeUp
        ? "It is announced only on loopback. For your LAN, give `adn` your resolver's name and remove `mdns`."
        : "`serve` announces this machine as the resolver on every LAN. For another, set `host` and `addresses` first.",
    };
  },
};

const agent: Template = {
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

const dots: Template = {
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

const odar: Template = {
  description: "publish a resolver's signed identity",
  exampleFlags: '--name dns.example.com --address 198.51.100.1 --operator "Example Networks"',
  questions: [
    {
      flag: "name",
      value: "name",
      text: "the resolver's host name",
      parse: parseHost,
      suggest: () => "dns.operator.example",
    },
    { flag: "address", value: "ip", text: "the resolver's address", parse: parseIp, suggest: () => "203.0.113.10" },
    {
      flag: "operator",
      value: "text",
      text: "who runs the resolver",
      parse: parseLine,
      suggest: () => "Example Networks",
    },
    {
      flag: "ns",
      value: "name",
      text: "the reverse zone's name server",
      parse: parseHost,
      suggest: ({ name }) => `ns1.${name.replace(/^[^.]*\.(?=.*\.)/, "")}`,
    },
  ],
  write(answers) {
    const { name, address, operator, ns } = answers;
    const zone = reverseZoneOf(address);
    return {
      yaml: `${LISTEN}

zones:
  - name: ${yamlText(zone)} # the reverse zone that is delegated to you
    ns: [${yamlText(ns)}]
    dnssec: true

odar:
  - id: ${yamlText(`odar:resolver:${name}`)} # keep it for as long as the resolver exists
    name: ${yamlText(name)}
    operator: ${yamlText(operator)}
    endpoints: [${yamlText(address)}] # also URLs, such as "https://${name}/dns-query"
    # alpn: [h2]
    # revoked: 2030-01-31 # withdraws the identity at once
`,
      trial: `zonecast discover odar ${address} ${askingLocally(zone)}`,
      toPublish: goingLive(answers),
      parent: "whoever assigned you the address",
    };
  },
};

export const TEMPLATES: Readonly<Record<string, Template>> = { resolver, agent, dots, odar };

function parseTransports(text: string): string {
  const named = text.toLowerCase().split(/[\s,]+/);
  if (named.every((word) => TRANSPORT_KEYS.some((key) => key === word))) return named.join();
  throw new UserError(
    `"${text}" is not a list of transports`,
    `choose from ${TRANSPORT_KEYS.join(", ")}, like dot,doh`,
  );
}

function parseLine(text: string): string {
  if (/^\P{Cc}+$/u.test(text)) return text;
  throw new UserError(`"${text}" is not one line of text`, "write at least one character, and no control characters");
}

/** That of the address's /24 or /48, the usual sizes of a delegation. */
function reverseZoneOf(address: string): string {
  const bytes = parseAddress(address) ?? new Uint8Array();
  const hostLabels = bytes.length === 4 ? 1 : 20;
  return formatHost(reverseName(bytes)).split(".").slice(hostLabels).join(".");
}
