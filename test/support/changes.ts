// Random changes of every kind to one small project, for comparing a running server with a full build.

import fc from "fast-check";
import { tsigYaml } from "./replication.js";

const OWNERS = [
  "@",
  "a",
  "b.a",
  "c.b.a",
  "*",
  "*.a",
  "x.y.z",
  "*.y.z",
  "Mixed",
  "cut",
  "ns.cut",
  "deep.ns.cut",
  "host",
  "_agent.one",
  "one",
];
const DATA = [
  "A 192.0.2.1",
  "A 192.0.2.2",
  "AAAA 2001:db8::1",
  "TXT one",
  "TXT two",
  "NS ns.cut.t.example.",
  "CNAME host.t.example.",
  "DNAME other.example.",
  "MX 1 host.t.example.",
  "SVCB 1 Host.t.example.",
];
const TYPES = ["A", "AAAA", "TXT", "NS", "CNAME", "DNAME", "MX", "SVCB"];
const DECLARATIONS = [
  ["agents", "{ name: one.t.example, addresses: 192.0.2.7, versions: [{ version: v1 }] }"],
  ["agents", "{ name: two.a.t.example, addresses: 192.0.2.8, versions: [{ version: v1, port: 8443 }] }"],
  ["agents", "{ name: host.t.example, versions: [{ version: v2 }] }"],
  ["agents", "{ name: three.sub.t.example, addresses: 192.0.2.9 }"],
  [
    "services",
    "{ name: Web, type: _http._tcp, domain: t.example, host: host.t.example, addresses: 192.0.2.3, port: 80 }",
  ],
  [
    "services",
    "{ name: Wiki, type: _http._tcp, domain: t.example, host: ns.sub.t.example, addresses: 192.0.2.4, port: 81, ttl: 99 }",
  ],
  ["services", "{ name: Far, type: _ipp._tcp, domain: u.example, host: host.t.example, port: 631 }"],
  ["services", "{ name: Near, type: _ipp._tcp, port: 631 }"],
  [
    "resolvers",
    "{ name: R, domain: t.example, adn: r.t.example, addresses: 192.0.2.53, dot: true, doq: true, ddr: true, health: true }",
  ],
  ["dots", "{ domain: t.example, servers: [{ host: host.t.example }] }"],
  ["odar", "{ id: r, name: r.t.example, operator: O, endpoints: 192.0.2.53, ipfs: { host: r.t.example } }"],
  ["zones", "{ name: sub.t.example, ns: ns.sub.t.example, dnssec: true }"],
  ["zones", "{ name: a.t.example, ns: ns.example, transfer: [{ address: 127.0.0.1 }] }"],
];

const record = fc
  .tuple(fc.constantFrom(...OWNERS), fc.constantFrom(60, 300), fc.constantFrom(...DATA))
  .map((words) => words.join(" "));
const operation = fc.oneof(
  { arbitrary: record.map((text) => `add ${text}`), weight: 3 },
  record.map((text) => `delete ${text.replace(/ \d+/, "")}`),
  fc.tuple(fc.constantFrom(...OWNERS), fc.constantFrom("ANY", ...TYPES)).map((words) => `delete ${words.join(" ")}`),
);

export const change = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.record({
      zone: fc.constantFrom("t.example", "t.example", "u.example"),
      updates: fc.array(fc.array(operation, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 3 }),
    }),
  },
  { weight: 2, arbitrary: fc.record({ line: record }) },
  { weight: 4, arbitrary: fc.record({ declaration: fc.nat(DECLARATIONS.length - 1) }) },
  fc.record({ withdraw: fc.boolean() }),
  fc.record({ days: fc.constantFrom(1, 9, 40) }),
  { weight: 2, arbitrary: fc.constant({ restart: true }) },
  fc.constant({ otherDenial: true }),
  fc.constant({ bulk: true }),
);

/** The project's files, from the lines and declarations that are switched on. */
export class ChangingProject {
  lines = new Set(["host 300 A 192.0.2.3"]);
  declarations = new Set([0]);

  constructor(
    public nsec3: boolean,
    readonly key = "k",
    readonly rules = "transfer: [{ key: k }]",
  ) {}

  toggle({ line, declaration, otherDenial }) {
    if (otherDenial) {
      this.nsec3 = !this.nsec3;
      return;
    }
    const [set, item] = line ? [this.lines, line] : [this.declarations, declaration];
    if (!set.delete(item)) set.add(item);
  }

  get files() {
    const update = `update: [{ key: ${this.key}, types: [${TYPES}] }, { key: ${this.key} }]`;
    const lists = {
      zones: [
        `{ name: t.example, file: t.zone, dnssec: { nsec3: ${this.nsec3} }, ${update}, ${this.rules} }`,
        `{ name: u.example, ns: ns.example, ${update} }`,
        "{ name: 2.0.192.in-addr.arpa, ns: ns.example, dnssec: true }",
      ],
    };
    for (const [key, item] of [...this.declarations].map((index) => DECLARATIONS[index]))
      lists[key] = [...(lists[key] ?? []), item];
    const yaml = Object.entries(lists).map(
      ([key, items]) => `${key}:\n${items.map((item) => `  - ${item}\n`).join("")}`,
    );
    return {
      "zonecast.yaml": `${tsigYaml(this.key)}catalog: { name: catalog.invalid }\n${yaml.join("")}`,
      "t.zone": `$TTL 300\n@ SOA ns.example. hostmaster 1 2h 15m 1w 5m\n@ NS ns.example.\n${[...this.lines].join("\n")}\n`,
    };
  }
}

/** Enough data that the layer is merged and the journal compacted. */
export const bulkUpdates = (round: number) =>
  Array.from({ length: 8 }, (_, step) => [
    "delete bulk TXT",
    ...Array.from({ length: 80 }, (_, index) => `add bulk 60 TXT ${round}-${step}-${index}-${"x".repeat(230)}`),
  ]);
