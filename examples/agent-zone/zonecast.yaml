# A signed zone with one agent. Start it with `zonecast serve`, or export it with `zonecast sign`.
listen:
  dns: [127.0.0.1:5300] # in production: ["0.0.0.0:53", "[::]:53"]
  https: [127.0.0.1:8443]

zones:
  - name: agents.example
    file: agents.example.zone
    dnssec: true

agents:
  - name: translator.agents.example
    addresses: [203.0.113.80, "2001:db8::80"]
    descriptor:
      url: https://translator.agents.example/.well-known/agent-descriptor.json
      file: translator.json
    versions: # clients prefer the first
      - version: v2
        alpn: [h2]
        protocols: [a2a, anp]
      - version: v1
        target: legacy.agents.example
        port: 8443
        alpn: [h2]
        protocols: [a2a]
